// Losses of one score z. In a margin loss the label y is +1 or -1, and the slope is s = -y a for
// a dual variable a >= 0. DualStep is as in Loss, with q the stiffness.
#pragma once

#include <algorithm>
#include <cmath>

#include "problems/loss.h"

namespace unisum {

inline double XLogX(double x) { return x > 0 ? x * std::log(x) : 0; }

inline double Sigmoid(double t) {
  const double tail = std::exp(-std::abs(t));
  return (t >= 0 ? 1 : tail) / (1 + tail);
}

struct Tangent {
  double value;
  double slope;
};

// log(1 + exp(-y z))
struct Logistic {
  static constexpr LossTraits kTraits{
      .classifies = true, .probabilistic = true, .curvature_bound = 0.25};

  static Tangent At(double y, double z) {
    const double margin = y * z;
    const double tail = std::exp(-std::abs(margin));
    return {std::log1p(tail) + std::max(-margin, 0.0), -y * (margin > 0 ? tail : 1) / (1 + tail)};
  }
  static double Curvature(double /*y*/, double z) {
    const double tail = std::exp(-std::abs(z));
    return tail / ((1 + tail) * (1 + tail));
  }
  static double Conjugate(double y, double s) {
    const double a = -y * s;
    return XLogX(a) + (a < 1 ? (1 - a) * std::log1p(-a) : 0);
  }
  // Solves t + q sigmoid(t) = c for the log odds t of a. By symmetry take t <= 0, where the left
  // side is convex, so that Newton's method closes in from above.
  static double DualStep(double y, double z, double q, double s) {
    const double before = -y * s;
    double c = q * before - y * z;
    const bool mirrored = c > q / 2;
    if (mirrored) c = q - c;
    double t = std::min(c, 0.0);
    if (q > 16) t = std::min(t, std::log(2 * (std::max(c, 0.0) + std::log(q)) / q));
    double a = 0;
    for (int round = 0; round < 50; ++round) {
      a = Sigmoid(t);
      const double spread = a * (1 - a);
      const double step = (t + q * a - c) / (1 + q * spread);
      t -= step;
      // The sigmoid's Taylor series finishes the job once the step is short.
      if (std::abs(step) < 1e-3) {
        const double bend = (0.5 - a) * step * step / (1 + q * spread);
        a += spread * (bend - step);
        break;
      }
    }
    return -y * (mirrored ? 1 - a : a);
  }
};

// (z - y)^2 / 2
struct Squared {
  static constexpr LossTraits kTraits{};

  static Tangent At(double y, double z) { return {(z - y) * (z - y) / 2, z - y}; }
  static double Curvature(double /*y*/, double /*z*/) { return 1; }
  static double Conjugate(double y, double s) { return s * (y + s / 2); }
  static double DualStep(double y, double z, double q, double s) {
    return (z - y + q * s) / (1 + q);
  }
};

}  // namespace unisum
