// Losses of one score z. In a margin loss the label y is +1 or -1, and the slope is s = -y a for
// a dual variable a >= 0. DualStep is as in Loss, with q the stiffness.
// A loss that needs exp or log also has forms for a block of rows, which use vector kernels.
#pragma once

#include <algorithm>
#include <cmath>

#include "problems/losses/loss.h"

namespace unisum {

inline double XLogX(double x) { return x > 0 ? x * std::log(x) : 0; }

inline double Sigmoid(double t) {
  const double tail = std::exp(-std::abs(t));
  return (t >= 0 ? 1 : tail) / (1 + tail);
}

// sigmoid(t) for the t that solves t + q sigmoid(t) = c. By symmetry take t <= 0, where the left
// side is convex, so that Newton's method closes in from above.
inline double SigmoidAtRoot(double q, double c) {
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
      const double second_order = (0.5 - a) * step * step / (1 + q * spread);
      a += spread * (second_order - step);
      break;
    }
  }
  return mirrored ? 1 - a : a;
}

// start + force / q, kept within [low, high]; q may be 0.
inline double Slide(double start, double force, double q, double low, double high) {
  return force == 0 ? start : std::clamp(start + force / q, low, high);
}

// The slopes -y a for a from 0 to `most`.
inline Interval MarginSlopes(double y, double most) {
  return y > 0 ? Interval{-most, 0} : Interval{0, most};
}

struct Tangent {
  double value = 0;
  double slope = 0;
};

// log(1 + exp(-y z))
struct Logistic {
  static constexpr LossTraits kTraits{.classifies = true,
                                      .two_classes = true,
                                      .probabilistic = true,
                                      .dispersion = Dispersion::kFixed,
                                      .has_asymptote = true,
                                      .curvature_bound = 0.25};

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
  static void AtEach(Targets classes, const double* z, double* values, double* slopes);
  static void CurvatureOfEach(Targets classes, const double* z, double* curvatures);
  static void ConjugateOfEach(Targets classes, const double* s, double* conjugates);
  static Interval SlopeRange(double y) { return MarginSlopes(y, 1); }
  static double DualStep(double y, double z, double q, double s) {
    return -y * SigmoidAtRoot(q, q * (-y * s) - y * z);
  }
};

// (z - y)^2 / 2
struct Squared {
  static constexpr LossTraits kTraits{.dispersion = Dispersion::kEstimated,
                                      .of_residual = true,
                                      .quadratic = true,
                                      .unbounded_gradient = true};

  static Tangent At(double y, double z) { return {(z - y) * (z - y) / 2, z - y}; }
  static double Curvature(double /*y*/, double /*z*/) { return 1; }
  static double Conjugate(double y, double s) { return s * (y + s / 2); }
  static Interval SlopeRange(double /*y*/) { return {}; }
  static double DualStep(double y, double z, double q, double s) {
    return (z - y + q * s) / (1 + q);
  }
};

// max(0, 1 - y z)
struct Hinge {
  static constexpr LossTraits kTraits{
      .classifies = true, .smooth = false, .has_zero_curvature = true};

  static Tangent At(double y, double z) { return y * z < 1 ? Tangent{1 - y * z, -y} : Tangent{}; }
  static double Curvature(double /*y*/, double /*z*/) { return 0; }
  static double Conjugate(double y, double s) { return y * s; }
  static double DualStep(double y, double z, double q, double s) {
    return -y * Slide(-y * s, 1 - y * z, q, 0, 1);
  }
  static Interval SlopeRange(double y) { return MarginSlopes(y, 1); }
  static double Secant(double y, double z, double width) { return 1 / (width + std::abs(z - y)); }
};

// max(0, 1 - y z)^2
struct SquaredHinge {
  static constexpr LossTraits kTraits{.classifies = true,
                                      .has_zero_curvature = true,
                                      .unbounded_gradient = true,
                                      .curvature_bound = 2};

  static Tangent At(double y, double z) {
    const double shortfall = std::max(1 - y * z, 0.0);
    return {shortfall * shortfall, -2 * y * shortfall};
  }
  static double Curvature(double y, double z) { return y * z < 1 ? 2 : 0; }
  static double Conjugate(double y, double s) { return s * (y + s / 4); }
  static Interval SlopeRange(double y) { return MarginSlopes(y, kInfinity); }
  static double Secant(double y, double z, double /*width*/) { return 2 / std::max(y * z, 1.0); }
  static double DualStep(double y, double z, double q, double s) {
    return -y * std::max((1 - y * z - q * y * s) / (0.5 + q), 0.0);
  }
};

// max(low (z - y), high (z - y)): the absolute error for slopes -1 and 1, and the loss of the
// quantile Q for -Q and 1 - Q.
struct Pinball {
  static constexpr LossTraits kTraits{
      .of_residual = true, .smooth = false, .has_zero_curvature = true};
  double low;
  double high;

  Tangent At(double y, double z) const {
    const double slope = z > y ? high : z < y ? low : 0;
    return {slope * (z - y), slope};
  }
  static double Curvature(double /*y*/, double /*z*/) { return 0; }
  static double Conjugate(double y, double s) { return s * y; }
  double DualStep(double y, double z, double q, double s) const {
    return Slide(s, z - y, q, low, high);
  }
  Interval SlopeRange(double /*y*/) const { return {low, high}; }
  static double Secant(double y, double z, double width) { return 1 / (width + std::abs(z - y)); }
};

// (z - y)^2 / 2 up to |z - y| = delta, and straight from there.
struct Huber {
  static constexpr LossTraits kTraits{.of_residual = true, .has_zero_curvature = true};
  double delta;

  Tangent At(double y, double z) const {
    const double slope = std::clamp(z - y, -delta, delta);
    return {slope * (z - y - slope / 2), slope};
  }
  double Curvature(double y, double z) const { return std::abs(z - y) < delta ? 1 : 0; }
  static double Conjugate(double y, double s) { return Squared::Conjugate(y, s); }
  Interval SlopeRange(double /*y*/) const { return {-delta, delta}; }
  double Secant(double y, double z, double /*width*/) const {
    return delta / std::max(std::abs(z - y), delta);
  }
  double DualStep(double y, double z, double q, double s) const {
    return std::clamp(Squared::DualStep(y, z, q, s), -delta, delta);
  }
};

}  // namespace unisum
