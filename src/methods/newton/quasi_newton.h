#pragma once

#include "methods/common/quasi_newton_descent.h"
#include "methods/common/snapshot.h"
#include "methods/newton/direction.h"

namespace unisum {

// The route for a smooth problem with few features. The workers sum a sampled Hessian, which
// preconditions first a few epochs of SVRG and then L-BFGS. An epoch that raises F is undone.
class QuasiNewton final : public Method {
 public:
  QuasiNewton(const Context& context, SecondOrder& parts);

  void Start(const Vector& point) override;
  void Step() override;
  const Vector& Result() override { return descent_.point(); }
  void Serialize(State& state) override;
  // Exhausted when progress is too slow; Newton's method should then take over.
  std::optional<ProgressEstimate> progress_estimate() const override;

 private:
  double Evaluate(const Vector& point, Vector& gradient);
  bool PreconditionerIsStale() const;
  void Rebuild();
  void TryEpoch();

  const Context& context_;
  SecondOrder& parts_;
  Snapshot snapshot_;
  QuasiNewtonDescent descent_;

  bool reduces_variance_ = false;
  double objective_at_build_ = kInfinity;
  double build_cost_ = 0;
  int steps_since_build_ = 0;
  bool stuck_ = false;

  Vector ridge_;

  Vector iterate_;
  Vector estimate_;
  Vector move_;
};

}  // namespace unisum
