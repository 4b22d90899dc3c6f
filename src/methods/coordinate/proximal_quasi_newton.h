#pragma once

#include "methods/common/stall_watch.h"
#include "methods/newton/direction.h"

namespace unisum {

// The route for l1 with a loss that is curved everywhere. A step picks a working set from the whole
// gradient (Massias, Gramfort and Salmon, "Celer"), sketches its Hessian, and takes proximal L-BFGS
// steps on it from that first guess (Lee, Lim and Wright, "A distributed quasi-Newton algorithm for
// empirical risk minimization with nonsmooth regularization"). The workers only ever sum over their
// rows; coordinate descent runs on the metric.
class ProximalQuasiNewton final : public Method {
 public:
  ProximalQuasiNewton(const Context& context, SecondOrder& parts);

  void Start(const Vector& point) override;
  void Step() override;
  const Vector& Result() override { return point_; }
  void Serialize(State& state) override;
  // Exhausted when progress is too slow; Newton's method should then take over.
  std::optional<ProgressEstimate> progress_estimate() const override;

 private:
  void Expand();
  void Measure();
  bool ChooseFeatures(Vector& marks);

  const Context& context_;
  SecondOrder& parts_;

  Vector point_;
  std::int64_t steps_ = 0;
  double budget_;  // For a block.
  Precision precision_;
  double first_loss_ = 0;
  bool too_wide_ = false;
  StallWatch watch_;

  // At the point, once there has been a step.
  Vector gradient_;
  double loss_ = 0;
  double objective_ = 0;
  double gap_ = kInfinity;
  Vector scratch_;
  Pages<double> blocks_;
};

}  // namespace unisum
