#pragma once

#include "methods/method.h"

namespace unisum {

// The region that a universal method works in, and its diameter D: the constraint set's, or
// --diameter, which adds a ball of radius D / 2 around the start. With neither, D is the farthest
// distance from the start so far. That rule is a heuristic, with no proof.
class Domain {
 public:
  explicit Domain(const Context& context);

  void Start(const Vector& point);

  double diameter() const { return diameter_; }

  // 0, as published, unless the region is unbounded: then the H whose step has length D.
  double FirstCurvature(const Vector& gradient) const;

  // next = P(point, gradient, curvature) within the region; `next` is a vector of its own. The
  // intercept is outside the region, so its move is cut to D.
  void Prox(const Vector& point, const Vector& gradient, double curvature, Vector& next);

  // Lets an estimated D grow to reach `point`. Returns old D / new D, which rescales H.
  double Reach(const Vector& point);

  // H + max(0, beta - H r^2 / 2) / (D^2 + r^2 / 2)
  double Balance(double curvature, double beta, double distance) const;

  void Serialize(State& state) { state("start", start_)("diameter", diameter_); }

 private:
  void PullIntoBall(const Vector& point, const Vector& gradient, double curvature, Vector& next);

  const Space& space_;
  const Regulariser& regulariser_;
  bool has_ball_;
  double diameter_;
  bool estimated_;
  Vector start_;
  Vector pulled_;
};

}  // namespace unisum
