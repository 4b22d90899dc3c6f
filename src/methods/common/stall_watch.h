#pragma once

#include <algorithm>
#include <cmath>

#include "methods/state.h"
#include "problems/penalties/constraint.h"

namespace unisum {

// Watches for the point where rounding leaves neither F nor the gap any room to fall.
class StallWatch {
 public:
  void Observe(double objective, double gap) {
    const bool lower = objective < best_objective_ - 1e-14 * std::abs(objective);
    idle_steps_ = lower || gap < 0.9 * best_gap_ ? 0 : idle_steps_ + 1;
    best_objective_ = std::min(best_objective_, objective);
    if (idle_steps_ == 0) best_gap_ = std::min(best_gap_, gap);
  }

  int idle_steps() const { return idle_steps_; }

  void Serialize(State& state) {
    state("best_objective", best_objective_)("best_gap", best_gap_)("idle_steps", idle_steps_);
  }

 private:
  double best_objective_ = kInfinity;
  double best_gap_ = kInfinity;
  int idle_steps_ = 0;
};

}  // namespace unisum
