#pragma once

#include <cmath>
#include <span>

#include "support/communicator.h"

namespace unisum {

// The first ranks of a job, which own the keys and take each step together. All of them make each
// call here, and get the same bits from it.
class Servers {
 public:
  Servers(Comm& comm, int count) : comm_(comm), count_(count) {}

  Comm& comm() const { return comm_; }
  int count() const { return count_; }
  bool includes_this_rank() const { return comm_.rank() < count_; }

  void Sum(std::span<double> values) {
    if (count_ > 1) comm_.ReduceAmong(count_, values, Reduction::kSum);
  }

  // A NaN counts as infinite, as it would make the result depend on the order of comparing.
  double Max(double mine) {
    if (std::isnan(mine)) mine = HUGE_VAL;
    if (count_ > 1) comm_.ReduceAmong(count_, {&mine, 1}, Reduction::kMax);
    return mine;
  }

  void FromFirst(Bytes data) {
    if (count_ > 1) comm_.BroadcastAmong(count_, data, 0);
  }

  template <class Plain>
  Plain Agreed(Plain value) {
    FromFirst(BytesOf(value));
    return value;
  }

 private:
  Comm& comm_;
  int count_;
};

}  // namespace unisum
