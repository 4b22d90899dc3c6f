#pragma once

#include <memory>
#include <string>

#include "problems/penalties/constraint.h"
#include "problems/space.h"

namespace unisum {

// psi(x) = (l2 / 2) |w|^2 + l1 |w|_1 for w in the constraint set, where w is the penalised part
// of x. A point may leave out weights if the set only bounds each by itself.
//
// Methods ask it for values, steps and curvatures, and never for l1 or l2.
class Regulariser {
 public:
  Regulariser(const Space& space, double l2, double l1, const std::string& constraint);

  // The same penalties and set on a selection of the coordinates.
  Regulariser On(const Space& space) const;
  Regulariser NonsmoothPart() const;

  const Space& space() const { return space_; }
  const Constraint& constraint() const { return *constraint_; }
  // For a solver that works weight by weight. A set that couples the weights is not in it.
  WeightPenalty weight_penalty() const {
    return {.kink = l1_, .curvature = l2_, .bounds = constraint_->bounds().value_or(Interval())};
  }

  bool penalises() const { return l1_ > 0 || l2_ > 0; }
  bool sparsifies() const { return l1_ > 0; }
  bool constrained() const { return constrained_; }
  bool smooth() const { return !sparsifies() && !constrained_; }
  double strong_convexity() const { return l2_; }  // In the weights.
  double diameter() const { return constraint_->Diameter(space_.whole().penalised_size()); }
  // Whether psi grows fast enough for a duality gap to be finite.
  bool bounds_the_gap() const { return penalises() || diameter() < kInfinity; }
  // If a proximal step only scales the weights: the radius of their ball, which may be infinite.
  std::optional<double> radius() const {
    if (sparsifies()) return std::nullopt;
    return constrained_ ? constraint_->radius() : kInfinity;
  }
  // Whether a weight with no gradient moves by itself alone, and stays within the set.
  bool lazily_updatable() const;

  double Value(ConstSlice point) const;
  // Of the penalties at some weights, as an expression.
  auto Subgradient(const auto& weights) const { return l2_ * weights + l1_ * weights.cwiseSign(); }
  // Of the smooth part: its gradient, and the diagonal that is its Hessian.
  void AddSmoothGradient(ConstSlice point, Slice gradient) const;
  void AddCurvature(Slice diagonal) const;

  // psi(point + t direction) <= psi(point) + t slope + t^2 curvature / 2 for t in [0, 1], and with
  // equality for any t if psi is smooth.
  struct Parabola {
    double slope;
    double curvature;
  };
  Parabola Along(const Vector& point, const Vector& direction) const;

  // next = argmin over u of <gradient, u> + psi(u) + (curvature / 2) |u - point|^2. With
  // curvature 0 the free coordinates stay put. `next` may be `point` or `gradient`.
  void Prox(ConstSlice point, ConstSlice gradient, double curvature, Slice next) const;
  // The same with a positive curvature for each coordinate.
  void Prox(ConstSlice point, ConstSlice gradient, ConstSlice curvatures, Slice next) const;

  // Moves a point to the nearest one in the set.
  void Project(Vector& point) const;

  // The least of <scale * gradient, w> + psi(w), which is -psi*(-scale * gradient), for the
  // largest scale <= 1 that makes it finite.
  struct Floor {
    double scale;
    double value;
  };
  Floor LinearFloor(const Vector& gradient, Vector& scratch) const;

  // The gap that a gradient of F proves, from its squared length; 0 if it proves none.
  double GapOfGradient(double square) const { return l2_ > 0 ? square / (2 * l2_) : 0; }
  // Roughly the duality gap that the mean loss's own slopes would prove, or 0 if there is none.
  double EstimateGap(const Vector& point, const Vector& gradient, double loss,
                     Vector& scratch) const;

 private:
  Out Weights(Slice point) const {
    return {point.data(), static_cast<std::size_t>(point.size() - space_.free())};
  }

  Space space_;
  double l2_;
  double l1_;
  bool constrained_;
  std::shared_ptr<const Constraint> constraint_;
};

}  // namespace unisum
