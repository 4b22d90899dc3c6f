#pragma once

#include <algorithm>
#include <optional>

#include "cluster/coordinator.h"
#include "methods/state.h"
#include "support/function_ref.h"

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

  // For the lead: passes that are no part of the run, and so must leave no trace on any rank.
  void Aside(FunctionRef<void()> passes) {
    if (!values_.empty()) coordinator_.OnFirstServer([&] { put_by_(); });
    passes();
    if (!values_.empty()) coordinator_.OnFirstServer([&] { take_back_(); });
  }

 private:
  void AnswerPutBy() { spare_ = AsVector(values_); }
  void AnswerTakeBack() { AsVector(values_) = spare_; }
  void AnswerRestore(In loaded, Out /*out*/) {
    std::copy_n(loaded.begin(), std::min(loaded.size(), values_.size()), values_.begin());
  }

  Coordinator& coordinator_;
  Out values_;
  std::optional<Vector> frozen_;
  Vector loaded_;
  Vector spare_;
  Query<> put_by_{coordinator_, this, &Buffers::AnswerPutBy};
  Query<> take_back_{coordinator_, this, &Buffers::AnswerTakeBack};
  Query<> restore_{coordinator_, this, &Buffers::AnswerRestore};
};

}  // namespace unisum
