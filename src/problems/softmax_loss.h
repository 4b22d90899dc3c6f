#pragma once

#include "problems/loss.h"

namespace unisum {

// log(sum of exp(z)) - z[target]. Its slopes are p - e[target], for the probabilities p.
class SoftmaxLoss final : public Loss {
 public:
  static constexpr LossTraits kTraits{
      .classifies = true, .probabilistic = true, .coupled = true, .curvature_bound = 0.5};

  explicit SoftmaxLoss(int classes) : Loss(kTraits, classes) {}

  double Evaluate(double target, const double* scores, double* slopes) const override;
  void Curvature(double target, const double* scores, double* curvature) const override;
  double Conjugate(double target, const double* slopes) const override;
  void DualStep(double target, const double* scores, double stiffness,
                double* slopes) const override;
};

}  // namespace unisum
