#pragma once

namespace unisum {

// The value of --methods: entries such as "sgd:batch-size=8", with commas between. Each may set the
// options that only some methods honour, and the exchange.
std::vector<Contender> ParseMethodList(const OptionValue& list);

}  // namespace unisum
