#pragma once

#include <array>
#include <memory>
#include <span>
#include <string>

#include "kernels/matrix_view.h"
#include "support/interval.h"
#include "support/spec.h"

namespace unisum {

// A number for each row of a block.
using RowNumbers = std::array<double, kMostBlockRows>;
using Targets = std::span<const double>;  // Of a block's rows.

// How a regression's prediction follows from its score: as it is, as exp(score), or as its sigmoid.
enum class Link : std::uint8_t { kIdentity, kLog, kLogit };

// A generalised linear model's loss is a negative log-likelihood times the dispersion, which the
// family either fixes at 1 or leaves to be estimated. The deviance is twice the loss above its
// floor.
enum class Dispersion : std::uint8_t { kNoLikelihood, kFixed, kEstimated };

// What a loss is, apart from its formulas. Each trait means what it says, and names no loss.
struct LossTraits {
  bool classifies = false;
  bool two_classes = false;    // It takes no more.
  bool probabilistic = false;  // The scores are log odds.
  Link link = Link::kIdentity;
  Dispersion dispersion = Dispersion::kNoLikelihood;
  Interval labels{};
  bool takes_least_label = true;
  bool of_residual = false;         // It is a function of z - y alone.
  bool quadratic = false;           // The curvature is the same everywhere.
  bool vanishes = true;             // Its least value is 0 for every label.
  bool has_asymptote = false;       // A row's loss may fall for ever as its score grows.
  bool smooth = true;               // The slope is continuous.
  bool has_zero_curvature = false;  // The second derivative is 0 over whole intervals.
  bool coupled = false;             // The curvature is diag(p) - p p', blind to a common shift.
  bool unbounded_gradient = false;  // The slope has no bound.
  double curvature_bound = 1;       // On the second derivative; 1 for a loss with kinks.
  double exact_below = kInfinity;   // A greater mean loss may be that of a stand-in formula.

  bool Takes(double label) const {
    return labels.Nearest(label) == label && (takes_least_label || label != labels.low);
  }
};

// The loss of one row as a function of its scores z. A target is a class number or a label.
// Every array holds outputs() numbers.
class Loss {
 public:
  Loss(const LossTraits& traits, int outputs) : traits_(traits), outputs_(outputs) {}
  virtual ~Loss() = default;

  const LossTraits& traits() const { return traits_; }
  int outputs() const { return outputs_; }

  // A class number, the first if there is a tie, or a regression's value.
  double Predict(const double* scores) const;
  // The score that predicts this mean label; 0 for a classifier.
  double ScoreOfMean(double label) const;

  // Returns loss(z) and writes a subgradient. `slopes` may be `scores`.
  virtual double Evaluate(double target, const double* scores, double* slopes) const = 0;

  // The second derivatives; for a coupled loss, the probabilities p.
  virtual void Curvature(double target, const double* scores, double* curvature) const = 0;

  // loss*(s) = sup over z of <s, z> - loss(z). Its domain is convex and holds 0.
  virtual double Conjugate(double target, const double* slopes) const = 0;

  // The three above for a block of rows, whose arrays lie end to end. A result for each output may
  // replace its argument.
  virtual void EvaluateBlock(Targets targets, const double* scores, double* losses,
                             double* slopes) const = 0;
  virtual void CurvatureBlock(Targets targets, const double* scores, double* curvatures) const = 0;
  virtual void ConjugateBlock(Targets targets, const double* slopes, double* conjugates) const = 0;

  // Moves `slopes` to the maximiser of <s, z> - loss*(s) - (stiffness / 2) |s - slopes|^2.
  virtual void DualStep(double target, const double* scores, double stiffness,
                        double* slopes) const = 0;

  // The conjugate's domain. The slopes of a coupled loss also sum to 0.
  virtual Interval SlopeRange(double target, int output) const = 0;

  // The least value, which is -loss*(0).
  virtual double Floor(double /*target*/) const { return 0; }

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

struct LossEntry {
  std::string_view usage;  // As --loss spells it.
  LossTraits traits;
  std::unique_ptr<Loss> (*make)(const Spec& spec, int classes);
};
std::span<const LossEntry> LossTable();

// `name` is as --loss spells it; `classes` is 0 for regression. Both throw InputError.
LossTraits TraitsOfLoss(const std::string& name);
std::unique_ptr<Loss> MakeLoss(const std::string& name, int classes);

}  // namespace unisum
