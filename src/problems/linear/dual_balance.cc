#include "problems/linear/dual_balance.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace unisum {

DualBalance::DualBalance(const Loss& loss)
    : outputs_(loss.outputs()),
      coupled_(loss.traits().coupled),
      totals_(static_cast<std::size_t>(outputs_) * (coupled_ ? outputs_ : 2)),
      factors_(static_cast<std::size_t>(outputs_) * (coupled_ ? 1 : 2)) {}

void DualBalance::Settle() {
  if (coupled_) return SettleClasses();
  // Scale the heavier sign down to the lighter.
  for (std::size_t side = 0; side < totals_.size(); ++side) {
    factors_[side] = totals_[side] > totals_[side ^ 1] ? totals_[side ^ 1] / totals_[side] : 1;
  }
}

// The probability that the rows of class i give to class j is a flow from i to j. With one factor
// for each class, the slopes sum to 0 when each class takes in what it gives out: the factors are
// the stationary vector of a Markov chain. The elimination of Grassmann, Taksar and Heyman finds
// it without a subtraction.
void DualBalance::SettleClasses() {
  const auto flow = [&](int from, int to) -> double& { return totals_[from * outputs_ + to]; };
  std::ranges::fill(factors_, 0.0);
  // A class that gives nothing can take nothing, so Apply drops what flows to it.
  absent_.clear();
  for (int k = 0; k < outputs_; ++k) {
    if (flow(k, k) == 0) absent_.push_back(k);
  }
  for (const int k : absent_) {
    for (int i = 0; i < outputs_; ++i) flow(i, k) = 0;
  }
  int first = outputs_ - 1;
  for (; first > 0; --first) {
    if (std::ranges::binary_search(absent_, first)) continue;
    double outflow = 0;
    for (int j = 0; j < first; ++j) outflow += flow(first, j);
    if (!(outflow > 0)) break;  // Nothing returns to the earlier classes; they keep the factor 0.
    for (int i = 0; i < first; ++i) {
      flow(i, first) /= outflow;
      for (int j = 0; j < first; ++j) flow(i, j) += flow(i, first) * flow(first, j);
    }
  }
  factors_[first] = 1;
  for (int j = first + 1; j < outputs_; ++j) {
    for (int i = first; i < j; ++i) factors_[j] += factors_[i] * flow(i, j);
  }
  const double largest = *std::ranges::max_element(factors_);
  for (double& factor : factors_) factor = std::isfinite(largest) ? factor / largest : 0;
}

void DualBalance::Apply(Targets targets, double* slopes) const {
  for (const double target : targets) {
    if (coupled_) {
      for (const int k : absent_) slopes[static_cast<int>(target)] += std::exchange(slopes[k], 0.0);
      Vector::Map(slopes, outputs_) *= factors_[static_cast<int>(target)];
    } else {
      for (int k = 0; k < outputs_; ++k) slopes[k] *= factors_[Side(k, slopes[k])];
    }
    slopes += outputs_;
  }
}

}  // namespace unisum
