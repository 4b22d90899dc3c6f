#pragma once

#include "methods/method.h"

namespace unisum {

// Kingma and Ba, "Adam: a method for stochastic optimization", with their constants. The l2 penalty
// joins the gradient; l1 and the constraint take a proximal step in Adam's own metric.
class AdamSteps {
 public:
  static constexpr double kFloor = 1e-8;

  explicit AdamSteps(const Context& context);

  // With `units`, the steps are Adam's on point / units.
  void Start(Vector units = {}, double floor = kFloor);

  // Step k = 1, 2, ... It spoils the gradient.
  void Take(std::int64_t k, double step, Vector& gradient, Vector& point);

  void Serialize(State& state) { state("mean", mean_)("mean_square", mean_square_); }

 private:
  void TakeInOnePass(std::int64_t k, double step, const Vector& gradient, Vector& point);

  const Context& context_;
  Regulariser rest_;
  bool one_pass_;
  double floor_ = kFloor;
  Vector units_;
  Vector mean_;
  Vector mean_square_;
  Vector curvatures_;
};

}  // namespace unisum
