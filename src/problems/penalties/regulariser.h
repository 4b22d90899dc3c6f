#pragma once

#include <memory>
#include <string>

#include "problems/penalties/penalty_table.h"
#include "problems/space.h"

namespace unisum {

// psi(x) = (l2 / 2) |w|^2 + l1 |w|_1 for w in the constraint set, where w is the penalised part
// of x. A point may leave out weights if the set only bounds each by itself. With such
// a set, the penalties may differ by feature, as FeaturePenalties has it.
//
// Methods ask it for values, steps and curvatures, and never for l1 or l2.
class Regulariser {
 public:
  // The bounds in `by_feature` must be in the solver's units.
  Regulariser(const Space& space, double l2, double l1, const std::string& constraint,
              FeaturePenalties by_feature = {});

  // The same penalties and set on other coordinates. `features` has each penalised key's, by place;
  // it may be empty if the space knows them.
  Regulariser On(const Space& space, In features = {}) const;
  Regulariser NonsmoothPart() const;

  const Space& space() const { return space_; }
  const Constraint& constraint() const { return *constraint_; }
  // Whether all weights have the same penalty, and none is in a group.
  bool uniform() const { return table_ == nullptr; }
  // For a solver that works weight by weight: that of all weights, or of one. Neither the groups
  // nor a set that couples the weights is in it.
  WeightPenalty weight_penalty() const {
    return {.kink = l1_, .curvature = l2_, .bounds = constraint_->bounds().value_or(Interval())};
  }
  WeightPenalty weight_penalty(Eigen::Index j) const {
    return uniform() ? weight_penalty() : (*table_)[j];
  }
  bool grouped() const { return by_feature_->group_l1 > 0; }
  std::span<const Group> groups() const {
    return uniform() ? std::span<const Group>() : table_->groups();
  }
  double factor(Eigen::Index j) const { return uniform() ? 1 : table_->factor(j); }
  // Whether psi alone keeps this weight finite. The set must bound each weight by itself.
  bool Confines(Eigen::Index j) const {
    return weight_penalty(j).confines() || (grouped() && factor(j) > 0);
  }

  bool penalises() const { return sparsifies() || l2_ > 0; }
  bool sparsifies() const { return l1_ > 0 || grouped(); }
  bool constrained() const { return constrained_; }
  bool smooth() const { return !sparsifies() && !constrained_; }
  double strong_convexity() const { return l2_ * least_factor_; }  // In the weights.
  double diameter() const;
  // Whether psi grows fast enough for a duality gap to be finite.
  bool bounds_the_gap() const { return bounds_the_gap_; }
  // If a proximal step only scales the weights: the radius of their ball, which may be infinite.
  std::optional<double> radius() const {
    if (sparsifies() || !uniform()) return std::nullopt;
    return constrained_ ? constraint_->radius() : kInfinity;
  }
  // Whether all weights with no gradient move alike, each by itself, and stay within the set.
  bool lazily_updatable() const {
    return uniform() && constraint_->bounds() && constraint_->holds_zero();
  }

  double Value(ConstSlice point) const;
  void AddSubgradient(ConstSlice point, Slice gradient) const;  // Of the penalties.
  // Of the smooth part: its gradient, and the diagonal that is its Hessian.
  void AddSmoothGradient(ConstSlice point, Slice gradient) const;
  void AddCurvature(Slice diagonal) const;

  // By key, the least multiple of the kinks that would hold its weights at 0 against this gradient.
  // The set must bound each weight by itself.
  Vector Steepness(const Vector& gradient) const;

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

  // The gap that a gradient of F proves, or 0 if it proves none. An unpenalised coordinate, of
  // which it proves nothing, counts like a plain weight.
  double GapOfGradient(ConstSlice gradient) const;
  // Roughly the duality gap that the mean loss's own slopes would prove, or 0 if there is none.
  double EstimateGap(const Vector& point, const Vector& gradient, double loss,
                     Vector& scratch) const;

 private:
  void Tabulate(In features);
  void Minimise(Out m, Curvatures q) const;
  Floor FloorByTable(ConstSlice gradient, Vector& scratch) const;
  Out Weights(Slice point) const {
    return {point.data(), static_cast<std::size_t>(point.size() - space_.free())};
  }

  Space space_;
  double l2_;
  double l1_;
  bool constrained_;
  std::shared_ptr<const Constraint> constraint_;
  std::shared_ptr<const FeaturePenalties> by_feature_;
  std::shared_ptr<const PenaltyTable> table_;  // Null if by_feature_ is empty.
  std::shared_ptr<const Vector> features_;     // From which it was made.
  double least_factor_ = 1;
  bool bounds_the_gap_;
};

}  // namespace unisum
