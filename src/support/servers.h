#pragma once

#include <span>
#include <vector>

#include "support/team.h"

namespace unisum {

// The first ranks of a team, which share the model between them and take each step together. All of
// them make each call here, and get the same bits from it.
class Servers {
 public:
  Servers(Team& team, int count) : team_(team), count_(count) {}

  Team& team() const { return team_; }
  int count() const { return count_; }
  bool includes_this_rank() const { return team_.rank() < count_; }

  double Sum(double mine) {
    return Fold(mine, [](double left, double right) { return left + right; });
  }
  double Max(double mine) {
    return Fold(mine, [](double left, double right) { return right > left ? right : left; });
  }

  void FromFirst(Bytes data) {
    if (!team_.is_coordinator()) return team_.Receive(data, 0);
    for (int server = 1; server < count_; ++server) team_.Send(data, server);
  }
  template <class Plain>
  Plain Agreed(Plain value) {
    FromFirst(BytesOf(value));
    return value;
  }

 private:
  template <class Combine>
  double Fold(double mine, const Combine& combine) {
    if (!team_.is_coordinator()) team_.Send(BytesOf(mine), 0);
    for (int server = 1; server < count_ && team_.is_coordinator(); ++server) {
      double theirs = 0;
      team_.Receive(BytesOf(theirs), server);
      mine = combine(mine, theirs);
    }
    return Agreed(mine);
  }

  Team& team_;
  int count_;
};

}  // namespace unisum
