#pragma once

#include <memory>

#include "methods/common/stall_watch.h"
#include "methods/newton/direction.h"

namespace unisum {

// An inexact proximal Newton method with a line search. It takes every loss and regulariser and is
// indifferent to the scale of the columns, so it is the route that `auto` can always fall back on.
class Newton final : public Method {
 public:
  // How directions are found. Exact ones are for few features, however badly conditioned.
  enum class Directions : std::uint8_t { kIterative, kExact };

  Newton(const Context& context, SecondOrder& parts, Directions directions);

  void Start(const Vector& point) override;
  void Step() override;
  const Vector& Result() override { return point_; }
  void Serialize(State& state) override;
  std::optional<ProgressEstimate> progress_estimate() const override;
  Certifier::DualId dual() const override { return scores_.dual(); }

  // How many directions the finder has left unfinished.
  int struggles() const { return struggles_; }

 private:
  void Expand();
  double SearchLine();
  bool Advance(double length);
  void ClearMargins();
  void AdaptDamping(double length);
  void TightenSmoothing();
  double EstimatedGap() const;
  double SmoothedObjective() const { return objective_ - means_.loss + means_.smoothed; }
  bool damps_rows() const { return exact_ || !has_zero_curvature_; }

  const Context& context_;
  const Space& space_;
  ScoreCache& scores_;
  Hessian& hessian_;
  bool exact_;
  std::unique_ptr<DirectionFinder> finder_;
  bool has_zero_curvature_;

  Vector point_;
  double last_gain_ = 1;  // The last step's predicted fall in F, relative to F.
  // Where a loss is flat the Hessian says nothing, so a multiple of the rows' secants is added to
  // it, as by Levenberg and Marquardt. Iterative directions would then lose the speed of passing
  // over the flat rows, so they take the columns' mean squares.
  Vector mean_squares_;
  double damping_factor_ = 0;
  double first_smoothing_ = 1;
  double last_mismatch_ = kInfinity;
  int struggles_ = 0;
  StallWatch watch_;

  // At the point.
  Vector gradient_;
  ScoreCache::Means means_{};
  double objective_ = 0;
  double gap_ = 0;  // Of the smoothed problem.

  Vector damping_;
  Vector direction_;
  Vector previous_;
  Vector scratch_;
};

}  // namespace unisum
