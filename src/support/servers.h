#pragma once

#include <cmath>
#include <span>

#include "support/team.h"

namespace unisum {

// The first ranks of a team, which own the keys and take each step together. All of them make each
// call here, and get the same bits from it.
class Servers {
 public:
  Servers(Team& team, int count) : team_(team), count_(count) {}

  Team& team() const { return team_; }
  int count() const { return count_; }
  bool includes_this_rank() const { return team_.rank() < count_; }

  void Sum(std::span<double> values) {
    if (count_ > 1) team_.ReduceAmong(count_, values, Reduction::kSum);
  }

  // A NaN counts as infinite, as it would make the result depend on the order of comparing.
  double Max(double mine) {
    if (std::isnan(mine)) mine = HUGE_VAL;
    if (count_ > 1) team_.ReduceAmong(count_, {&mine, 1}, Reduction::kMax);
    return mine;
  }

  void FromFirst(Bytes data) {
    if (count_ > 1) team_.BroadcastAmong(count_, data, 0);
  }

  template <class Plain>
  Plain Agreed(Plain value) {
    FromFirst(BytesOf(value));
    return value;
  }

 private:
  Team& team_;
  int count_;
};

}  // namespace unisum
