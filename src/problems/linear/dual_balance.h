#pragma once

#include <algorithm>
#include <vector>

#include "problems/losses/loss.h"
#include "support/aligned.h"
#include "support/vector.h"

namespace unisum {

// A free intercept makes a dual point feasible only if each output's slopes sum to 0 over the
// rows. This finds factors in [0, 1] that make them so. A conjugate's domain is convex and holds
// 0, so scaled slopes stay in it; and the gap grows only with the square of a small imbalance.
//
// Call Add for each row, sum `totals()` over the ranks, then Settle, then Apply to each block.
class DualBalance {
 public:
  explicit DualBalance(const Loss& loss);

  void Reset() { std::ranges::fill(totals_, 0.0); }
  void Add(double target, double weight, const double* slopes) {
    if (coupled_) {
      Vector::Map(&totals_[static_cast<std::size_t>(target) * outputs_], outputs_) +=
          weight * Vector::Map(slopes, outputs_).cwiseAbs();
      return;
    }
    for (int k = 0; k < outputs_; ++k) totals_[Side(k, slopes[k])] += weight * std::abs(slopes[k]);
  }
  Out totals() { return totals_; }
  void Settle();
  void Apply(Targets targets, double* slopes) const;

 private:
  void SettleClasses();
  // Uncoupled outputs have a total and a factor for each sign.
  static int Side(int output, double slope) { return 2 * output + (slope > 0 ? 1 : 0); }

  int outputs_;
  bool coupled_;
  Buffer totals_;
  std::vector<double> factors_;
  std::vector<int> absent_;  // Coupled classes whose rows have no weight.
};

}  // namespace unisum
