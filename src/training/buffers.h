#pragma once

#include <algorithm>
#include <optional>

#include "cluster/coordinator.h"
#include "methods/state.h"

namespace unisum {

// FiniteSum::buffers, on their way into and out of checkpoints. Constructed on every rank.
class Buffers {
 public:
  Buffers(Coordinator& coordinator, Out values) : coordinator_(coordinator), values_(values) {}

  // Checkpoints from now on get the present values, whatever later passes do to them.
  void Freeze() { frozen_ = AsVector(values_); }

  void Serialize(State& state) {
    if (values_.empty()) return;
    Vector values = frozen_.value_or(AsVector(values_));
    state.Common("values", values);
    if (state.loading()) loaded_ = std::move(values);
  }

  // For the lead, after loading.
  void Restore() {
    if (!values_.empty()) coordinator_.OnFirstServer([&] { restore_({}, Span(loaded_)); });
  }

 private:
  Totals AnswerRestore(const NoRequest& /*request*/, In loaded, Out /*out*/) {
    std::copy_n(loaded.begin(), std::min(loaded.size(), values_.size()), values_.begin());
    return {};
  }

  Coordinator& coordinator_;
  Out values_;
  std::optional<Vector> frozen_;
  Vector loaded_;
  Query<> restore_{coordinator_, this, &Buffers::AnswerRestore};
};

}  // namespace unisum
