#pragma once

#include <cmath>

#include "support/interval.h"

namespace unisum {

// Moves `value` towards 0 by `amount`, and no further.
inline double Shrink(double value, double amount) {
  return value > amount ? value - amount : value < -amount ? value + amount : value - value;
}

// What one weight u costs: slope u + kink |u| + curvature u^2 / 2, within bounds. The penalties
// have this form, and so has what the Lagrange multiplier of a constraint adds to them.
struct WeightPenalty {
  double slope = 0;
  double kink = 0;
  double curvature = 0;
  Interval bounds;

  // Whether it keeps the weight finite, whatever pulls on it gently enough.
  bool confines() const { return kink > 0 || curvature > 0 || bounds.width() < kInfinity; }

  // Both below are for a penalty with no slope, and bounds that do not bind.

  // The conjugate's gradient at curvature * v is Shrink(v, dual_threshold()).
  double dual_threshold() const { return kink / curvature; }

  // So many proximal steps with no gradient, |u| = max(0, metric |u| - kink) / (metric +
  // curvature).
  double AfterIdleSteps(double u, double steps, double metric) const {
    if (curvature == 0) return Shrink(u, steps * kink / metric);
    const double lost = -std::expm1(-steps * std::log1p(curvature / metric));
    return Shrink((1 - lost) * u, lost * kink / curvature);
  }
};

}  // namespace unisum
