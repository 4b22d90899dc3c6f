#pragma once

#include "methods/method.h"

namespace unisum {

// The region that a universal method works in, and its diameter D: the constraint set's, or
// --diameter, which adds a ball of radius D / 2 around the start. With neither, D is estimated from
// the farthest distance r from the start so far. Those rules are heuristics, with no proof.
class Domain {
 public:
  enum class Estimate : std::uint8_t {
    kFarthest,  // D = r; see Reach.
    kFenced,    // A ball that doubles when it is in the way; see Review. Momentum needs a fence.
  };

  explicit Domain(const Context& context, Estimate estimate = Estimate::kFarthest);

  // `first_reach` works out the first D, if there is a need.
  void Start(const Vector& point, FunctionRef<double()> first_reach);

  double diameter() const { return diameter_; }
  bool estimated() const { return estimated_; }
  bool has_ball() const { return has_ball_; }

  // 0, as published, unless the region is unbounded: then the H whose step has length D.
  double FirstCurvature(const Vector& gradient) const;

  // next = P(point, gradient, curvature) within the region; `next` is a vector of its own. The
  // intercept is outside the region, so its move is cut to D.
  void Prox(const Vector& point, const Vector& gradient, double curvature, Vector& next);

  // Lets an estimated D grow to `stretch` times the distance of `point`. Returns old D / new D,
  // which rescales H.
  double Reach(const Vector& point, double stretch = 1);

  // Now and then, doubles an estimated ball if the result is in its outer third and F has been
  // falling outwards there, which noise alone does not bring about. Returns old D / new D.
  double Review(const Vector& result, const Vector& gradient, std::int64_t steps);

  // H + max(0, beta - H r^2 / 2) / (D^2 + r^2 / 2)
  double Balance(double curvature, double beta, double distance) const;

  void Serialize(State& state) {
    state("start", start_)("diameter", diameter_);
    if (estimated_ && has_ball_) state("outward_slope", outward_slope_);
  }

 private:
  void PullIntoBall(const Vector& point, const Vector& gradient, double curvature, Vector& next);

  const Space& space_;
  const Regulariser& regulariser_;
  double diameter_;
  bool estimated_;
  bool has_ball_;
  double outward_slope_ = 0;  // Summed since the last review.
  Vector start_;
  Vector pulled_;
};

}  // namespace unisum
