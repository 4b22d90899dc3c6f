#pragma once

#include "methods/common/forecast.h"
#include "methods/common/quasi_newton_descent.h"
#include "methods/newton/direction.h"
#include "methods/newton/row_space_inverse.h"

namespace unisum {

// The route for a smooth problem whose loss is curved everywhere. The workers sum a sketch of the
// Hessian, which preconditions first a few epochs of SVRG and then L-BFGS. An epoch that raises F
// is undone. Passes are in single precision for as long as that can tell that F falls.
class QuasiNewton final : public Method {
 public:
  QuasiNewton(const Context& context, SecondOrder& parts);

  void Start(const Vector& point) override;
  void Step() override;
  const Vector& Result() override { return begun_ ? descent_.point() : iterate_; }
  void Serialize(State& state) override;
  // Exhausted when progress is too slow; Newton's method should then take over.
  std::optional<ProgressEstimate> progress_estimate() const override;

 private:
  void Begin();
  double Evaluate(const Vector& point, Vector& gradient);
  void MoveTo(const Vector& point);
  void RebuildIfDue();
  bool AffordsRowSpace(double passes_to_come) const;
  void Rebuild(bool far, bool in_row_space);
  bool in_row_space() const { return row_space_ && row_space_->built(); }
  void Precondition(const Vector& residual, Vector& result);
  void TryEpoch();
  void Descend();
  bool RescalesNow() const;

  const Context& context_;
  SecondOrder& parts_;
  QuasiNewtonDescent descent_;
  std::optional<RowSpaceInverse> row_space_;  // Once it is built, it is the preconditioner.

  bool begun_ = false;
  Precision precision_;
  bool reduces_variance_ = false;
  int steps_since_build_ = 0;
  double passes_ = 0;
  Forecast forecast_;
  bool stuck_ = false;
  // At the last build, if there was one.
  Vector built_point_;
  Vector built_gradient_;
  double built_curvature_ = 0;

  Vector ridge_;

  Vector iterate_;
  Vector estimate_;
  Vector move_;
};

}  // namespace unisum
