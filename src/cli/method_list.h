#pragma once

#include <vector>

#include "option_table.h"
#include "unisum/compare.h"

namespace unisum::cli {

// Reads the value of --methods: NAME[:KEY=VALUE]...,... where each KEY is one of `settings` without
// its dashes. Throws InputError.
std::vector<Contender> ParseMethodList(const OptionValue& list, std::span<const Option> settings);

}  // namespace unisum::cli
