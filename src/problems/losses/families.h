// The losses of generalised linear models for counts, amounts and shares, in the manner of
// scalar_losses.h. Each is least where the mean that the score predicts is the label y.
#pragma once

#include "problems/losses/scalar_losses.h"

namespace unisum {

// scale exp(t), and its first two derivatives. Past a vast value a parabola continues it. So a wild
// start has a finite, convex loss that leads back, and a row of weight 0 adds 0 and not a NaN.
struct Exponential {
  static constexpr double kLargestExponent = 200;
  static constexpr double kLargest = 7e86;  // Just below its exponential.
  static constexpr double kExactBelow =
      1e60;  // With such a mean loss no row that counts is past it.

  double value;
  double slope;
  double curvature;

  static Exponential At(double t, double scale = 1) {
    if (const double plain = scale * std::exp(t); plain <= kLargest) return {plain, plain, plain};
    t += std::log(scale);
    const double last = std::exp(std::min(t, kLargestExponent));
    const double beyond = std::clamp(t - kLargestExponent, 0.0, 1e100);
    return {last * (1 + beyond * (1 + beyond / 2)), last * (1 + beyond), last};
  }
  // The t that solves t + q exp(t) = c.
  static double Root(double q, double c);
};

// exp(z) - y z
struct Poisson {
  static constexpr LossTraits kTraits{.link = Link::kLog,
                                      .dispersion = Dispersion::kFixed,
                                      .labels = {.low = 0},
                                      .vanishes = false,
                                      .has_asymptote = true,
                                      .unbounded_gradient = true,
                                      .curvature_bound = kInfinity,
                                      .exact_below = Exponential::kExactBelow};

  static Tangent At(double y, double z) {
    const Exponential mean = Exponential::At(z);
    return {mean.value - y * z, mean.slope - y};
  }
  static double Curvature(double /*y*/, double z) { return Exponential::At(z).curvature; }
  static double Conjugate(double y, double s) { return XLogX(s + y) - (s + y); }
  static double Floor(double y) { return y - XLogX(y); }
  static Interval SlopeRange(double y) { return {.low = -y}; }
  static double DualStep(double y, double z, double q, double s) {
    return std::exp(Exponential::Root(q, z + q * (s + y))) - y;
  }
  static void AtEach(Targets y, const double* z, double* values, double* slopes);
  static void CurvatureOfEach(Targets y, const double* z, double* curvatures);
  static void ConjugateOfEach(Targets y, const double* s, double* conjugates);
};

// y exp(-z) + z
struct Gamma {
  static constexpr LossTraits kTraits{.link = Link::kLog,
                                      .dispersion = Dispersion::kEstimated,
                                      .labels = {.low = 0},
                                      .takes_least_label = false,
                                      .vanishes = false,
                                      .has_asymptote = true,
                                      .unbounded_gradient = true,
                                      .curvature_bound = kInfinity,
                                      .exact_below = Exponential::kExactBelow};

  static Tangent At(double y, double z) {
    const Exponential ratio = Exponential::At(-z, y);
    return {ratio.value + z, 1 - ratio.slope};
  }
  static double Curvature(double y, double z) { return Exponential::At(-z, y).curvature; }
  static double Conjugate(double y, double s) { return y * XLogX((1 - s) / y) - (1 - s); }
  static double Floor(double y) { return 1 + std::log(y); }
  static Interval SlopeRange(double /*y*/) { return {.high = 1}; }
  static double DualStep(double y, double z, double q, double s) {
    return 1 - std::exp(Exponential::Root(q, std::log(y) - z + q * (1 - s)));
  }
  static void AtEach(Targets y, const double* z, double* values, double* slopes);
  static void CurvatureOfEach(Targets y, const double* z, double* curvatures);
  static void ConjugateOfEach(Targets y, const double* s, double* conjugates);
};

// exp(a z) / a + y exp(-b z) / b, with a = 2 - P and b = P - 1 for the variance's power P.
class Tweedie {
 public:
  static constexpr LossTraits kTraits{.link = Link::kLog,
                                      .dispersion = Dispersion::kEstimated,
                                      .labels = {.low = 0},
                                      .vanishes = false,
                                      .has_asymptote = true,
                                      .unbounded_gradient = true,
                                      .curvature_bound = kInfinity,
                                      .exact_below = Exponential::kExactBelow};

  explicit Tweedie(double power) : a_(2 - power), b_(power - 1) {}

  Tangent At(double y, double z) const {
    const Exponential rising = Exponential::At(a_ * z);
    const Exponential falling = Exponential::At(-b_ * z, y);
    return {rising.value / a_ + falling.value / b_, rising.slope - falling.slope};
  }
  double Curvature(double y, double z) const {
    return a_ * Exponential::At(a_ * z).curvature + b_ * Exponential::At(-b_ * z, y).curvature;
  }
  double Conjugate(double y, double s) const {
    ConjugateOfEach({&y, 1}, &s, &s);
    return s;
  }
  double Floor(double y) const { return y > 0 ? std::pow(y, a_) / (a_ * b_) : 0; }
  static Interval SlopeRange(double y) { return {.low = y > 0 ? -kInfinity : 0}; }
  double DualStep(double y, double z, double q, double s) const;
  void AtEach(Targets y, const double* z, double* values, double* slopes) const;
  void CurvatureOfEach(Targets y, const double* z, double* curvatures) const;
  void ConjugateOfEach(Targets y, const double* s, double* conjugates) const;

 private:
  double a_;
  double b_;
};

// y log(1 + exp(-t)) + n log(1 + exp(t)) + constant, for y successes and n failures at the log odds
// t = z - shift. The two binomial families differ in what fixes n.
template <class Family>
class Trials {
 public:
  Tangent At(double y, double z) const {
    const double tail = std::exp(-std::abs(z - shift_));
    return From(y, z - shift_, tail, std::log1p(tail));
  }
  double Curvature(double y, double z) const {
    return (y + Failures(y)) * Logistic::Curvature(y, z - shift_);
  }
  // All trials times the entropy of the expected shares, from the lesser share, which has its
  // digits.
  double Conjugate(double y, double s) const {
    const double share = LesserShare(y, s);
    return Conjugate(y, s, XLogX(share) + (1 - share) * std::log1p(-share));
  }
  double Floor(double y) const { return -Conjugate(y, 0); }
  Interval SlopeRange(double y) const { return {-y, Failures(y)}; }
  double DualStep(double y, double z, double q, double s) const {
    const double trials = y + Failures(y);
    return SlopeRange(y).Nearest(trials * SigmoidAtRoot(q * trials, z - shift_ + q * (s + y)) - y);
  }
  void AtEach(Targets y, const double* z, double* values, double* slopes) const;
  void CurvatureOfEach(Targets y, const double* z, double* curvatures) const;
  void ConjugateOfEach(Targets y, const double* s, double* conjugates) const;

 private:
  friend Family;
  Trials(double shift, double constant) : shift_(shift), constant_(constant) {}

  double Failures(double y) const { return static_cast<const Family*>(this)->failures(y); }
  // With tail = exp(-|t|), and log(1 + tail).
  Tangent From(double y, double t, double tail, double log_tail) const {
    const double n = Failures(y);
    return {(y + n) * log_tail + (t > 0 ? n * t : -y * t) + constant_,
            (t > 0 ? n - y * tail : n * tail - y) / (1 + tail)};
  }
  double LesserShare(double y, double s) const {
    return std::min(y + s, Failures(y) - s) / (y + Failures(y));
  }
  double Conjugate(double y, double s, double negative_entropy) const {
    return (y + Failures(y)) * negative_entropy + s * shift_ - constant_;
  }

  double shift_;
  double constant_;
};

// log(1 + exp(z)) - y z, for a share y.
struct Binomial : Trials<Binomial> {
  static constexpr LossTraits kTraits{.link = Link::kLogit,
                                      .dispersion = Dispersion::kFixed,
                                      .labels = {0, 1},
                                      .vanishes = false,
                                      .has_asymptote = true,
                                      .curvature_bound = 0.25};

  Binomial() : Trials(0, 0) {}

  static double failures(double y) { return 1 - y; }
};

// (y + theta) log(exp(z) + theta) - y z: a count with the variance mean + mean^2 / theta.
class NegativeBinomial : public Trials<NegativeBinomial> {
 public:
  static constexpr LossTraits kTraits{.link = Link::kLog,
                                      .dispersion = Dispersion::kFixed,
                                      .labels = {.low = 0},
                                      .vanishes = false,
                                      .has_asymptote = true,
                                      .curvature_bound = kInfinity};

  explicit NegativeBinomial(double theta)
      : Trials(std::log(theta), theta * std::log(theta)), theta_(theta) {}

  double failures(double /*y*/) const { return theta_; }

 private:
  double theta_;
};

}  // namespace unisum
