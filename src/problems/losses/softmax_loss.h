#pragma once

#include "problems/losses/loss.h"

namespace unisum {

// The sum of all entries but one. Slopes are formed from it, as 1 - p[target] would cancel.
inline double SumOfOthers(const double* values, int count, int left_out) {
  double sum = 0;
  for (int k = 0; k < count; ++k) sum += k == left_out ? 0 : values[k];
  return sum;
}

// log(sum of exp(z)) - z[target]. Its slopes are p - e[target], for the probabilities p.
class SoftmaxLoss final : public Loss {
 public:
  static constexpr LossTraits kTraits{.classifies = true,
                                      .probabilistic = true,
                                      .dispersion = Dispersion::kFixed,
                                      .has_asymptote = true,
                                      .coupled = true,
                                      .curvature_bound = 0.5};

  explicit SoftmaxLoss(int classes) : Loss(kTraits, classes) {}

  double Evaluate(double target, const double* scores, double* slopes) const override;
  void Curvature(double target, const double* scores, double* curvature) const override;
  double Conjugate(double target, const double* slopes) const override;
  void EvaluateBlock(Targets targets, const double* scores, double* losses,
                     double* slopes) const override;
  void CurvatureBlock(Targets targets, const double* scores, double* curvatures) const override;
  void ConjugateBlock(Targets targets, const double* slopes, double* conjugates) const override;
  void DualStep(double target, const double* scores, double stiffness,
                double* slopes) const override;
  Interval SlopeRange(double target, int output) const override {
    return output == target ? Interval{-1, 0} : Interval{0, 1};
  }
};

}  // namespace unisum
