#pragma once

#include <memory>
#include <string>

#include "problems/penalties/constraint.h"
#include "problems/space.h"

namespace unisum {

// psi(x) = (l2 / 2) |w|^2 + l1 |w|_1 for w in the constraint set, where w is the penalised part
// of x. A point may leave out weights if the set only bounds each by itself.
class Regulariser {
 public:
  Regulariser(const Space& space, double l2, double l1, const std::string& constraint);

  // The same penalties and set on a selection of the coordinates.
  Regulariser On(const Space& space) const;

  Regulariser WithoutL2() const;

  const Space& space() const { return space_; }
  const Constraint& constraint() const { return *constraint_; }
  double l2() const { return l2_; }
  double l1() const { return l1_; }
  bool constrained() const { return constrained_; }
  bool smooth() const { return l1_ == 0 && !constrained_; }
  double diameter() const { return constraint_->Diameter(space_.whole().penalised_size()); }
  // Whether psi grows fast enough for a duality gap to be finite.
  bool bounds_the_gap() const { return l2_ > 0 || l1_ > 0 || diameter() < kInfinity; }

  // Whether a weight with no gradient moves by itself alone, and stays within the set.
  bool lazily_updatable() const;

  double Value(ConstSlice point) const;

  void AddL2Gradient(const Vector& point, Vector& gradient) const {
    gradient.head(space_.penalised()) += l2_ * point.head(space_.penalised());
  }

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

  // Roughly the duality gap that the mean loss's own slopes would prove, or 0 if there is none.
  double EstimateGap(const Vector& point, const Vector& gradient, double loss,
                     Vector& scratch) const;

 private:
  std::span<double> Weights(Slice point) const {
    return {point.data(), static_cast<std::size_t>(point.size() - space_.free())};
  }

  Space space_;
  double l2_;
  double l1_;
  bool constrained_;
  std::shared_ptr<const Constraint> constraint_;
};

}  // namespace unisum
