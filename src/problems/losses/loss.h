#pragma once

#include <memory>
#include <string>

#include "kernels/logistic.h"
#include "kernels/matrix_view.h"
#include "support/interval.h"

namespace unisum {

// What a loss is, apart from its formulas.
struct LossTraits {
  bool classifies = false;
  bool probabilistic = false;       // The scores are log odds.
  bool log_link = false;            // The prediction is exp(score), and labels are not negative.
  bool smooth = true;               // The slope is continuous.
  bool has_zero_curvature = false;  // The second derivative is 0 over whole intervals.
  bool coupled = false;             // Softmax: curvature diag(p) - p p', blind to a common shift.
  bool unbounded_gradient = false;  // The slope has no bound.
  double curvature_bound = 1;       // On the second derivative; a typical value where none exists.

  // The loss is a function of z - y alone.
  bool of_residual() const { return !classifies && !log_link; }
  // A row's loss may fall for ever as its score grows.
  bool has_asymptote() const { return probabilistic || log_link; }
};

// The loss of one row as a function of its scores z. A target is a class number or a label.
// Every array holds outputs() numbers.
class Loss {
 public:
  Loss(const LossTraits& traits, int outputs) : traits_(traits), outputs_(outputs) {}
  virtual ~Loss() = default;

  const LossTraits& traits() const { return traits_; }
  int outputs() const { return outputs_; }

  // Returns loss(z) and writes a subgradient. `slopes` may be `scores`.
  virtual double Evaluate(double target, const double* scores, double* slopes) const = 0;

  // The same for a block of rows, whose scores lie end to end. `targets` and `slopes` are tables
  // with an entry for every row of the data.
  virtual RowNumbers EvaluateBlock(Rows block, const double* targets, const double* scores,
                                   double* slopes) const;

  // The second derivatives; for a coupled loss, the probabilities p.
  virtual void Curvature(double target, const double* scores, double* curvature) const = 0;

  // loss*(s) = sup over z of <s, z> - loss(z). Its domain is convex and holds 0.
  virtual double Conjugate(double target, const double* slopes) const = 0;

  // Moves `slopes` to the maximiser of <s, z> - loss*(s) - (stiffness / 2) |s - slopes|^2.
  virtual void DualStep(double target, const double* scores, double stiffness,
                        double* slopes) const = 0;

  // The conjugate's domain. The slopes of a coupled loss also sum to 0.
  virtual Interval SlopeRange(double target, int output) const = 0;

  // Whether only a kink of the loss has this slope for this output.
  bool AtKink(double target, int output, double slope) const {
    const Interval range = SlopeRange(target, output);
    return !traits_.smooth && range.low < slope && slope < range.high;
  }

  // For a loss with zero curvature in places: about the curvature of a parabola that reaches from
  // this score to the loss's bend, as in iteratively reweighted least squares. A kink counts as
  // `width` wide.
  virtual double Secant(double /*target*/, int /*output*/, double /*score*/,
                        double /*width*/) const {
    return 0;
  }

 private:
  LossTraits traits_;
  int outputs_;
};

// `name` is as --loss spells it; `classes` is 0 for regression. Both throw InputError.
LossTraits TraitsOfLoss(const std::string& name);
std::unique_ptr<Loss> MakeLoss(const std::string& name, int classes);

}  // namespace unisum
