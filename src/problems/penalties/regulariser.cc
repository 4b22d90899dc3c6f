#include "problems/penalties/regulariser.h"

namespace unisum {

Regulariser::Regulariser(const Space& space, double l2, double l1, const std::string& constraint)
    : space_(space),
      l2_(l2),
      l1_(l1),
      constrained_(!constraint.empty()),
      constraint_(MakeConstraint(constraint)) {}

Regulariser Regulariser::On(const Space& space) const {
  Regulariser selected = *this;
  selected.space_ = space;
  return selected;
}

Regulariser Regulariser::NonsmoothPart() const {
  Regulariser rest = *this;
  rest.l2_ = 0;
  return rest;
}

bool Regulariser::lazily_updatable() const {
  return constraint_->bounds() && constraint_->holds_zero();
}

double Regulariser::Value(ConstSlice point) const {
  const auto weights = space_.Weights(point);
  const double ridge = l2_ > 0 ? l2_ / 2 * space_.SquaredNorm(weights) : 0;
  return ridge + (l1_ > 0 ? l1_ * space_.Sum(weights.cwiseAbs()) : 0);
}

void Regulariser::AddSmoothGradient(ConstSlice point, Slice gradient) const {
  space_.InPieces(space_.penalised(), [&](Eigen::Index first, Eigen::Index count) {
    gradient.segment(first, count) += l2_ * point.segment(first, count);
  });
}

void Regulariser::AddCurvature(Slice diagonal) const { space_.Weights(diagonal).array() += l2_; }

// The l1 term is replaced by its chord.
Regulariser::Parabola Regulariser::Along(const Vector& point, const Vector& direction) const {
  const auto weights = space_.Weights(point);
  const auto moves = space_.Weights(direction);
  Parabola parabola{l2_ * space_.Dot(weights, moves), l2_ * space_.SquaredNorm(moves)};
  if (l1_ > 0)
    parabola.slope += l1_ * space_.Sum((weights + moves).cwiseAbs() - weights.cwiseAbs());
  return parabola;
}

void Regulariser::Prox(ConstSlice point, ConstSlice gradient, double curvature, Slice next) const {
  const Eigen::Index free = space_.free();
  const Eigen::Index weights = point.size() - free;
  const double step = curvature > 0 ? 1 / curvature : 0;
  next.tail(free) = point.tail(free) - step * gradient.tail(free);
  const auto pull = curvature * point.head(weights) - gradient.head(weights);
  if (smooth() && curvature + l2_ > 0) {
    space_.InPieces(weights, [&](Eigen::Index first, Eigen::Index count) {
      next.segment(first, count) = pull.segment(first, count) * (1 / (curvature + l2_));
    });
  } else {
    next.head(weights) = pull;
    constraint_->Minimise(space_, Weights(next), {curvature + l2_}, l1_);
  }
}

void Regulariser::Prox(ConstSlice point, ConstSlice gradient, ConstSlice curvatures,
                       Slice next) const {
  next = curvatures.cwiseProduct(point) - gradient;
  next.tail(space_.free()).array() /= curvatures.tail(space_.free()).array();
  constraint_->Minimise(space_, Weights(next), {l2_, curvatures.data()}, l1_);
}

void Regulariser::Project(Vector& point) const {
  if (constrained_) constraint_->Minimise(space_, Weights(point), {1}, 0);
}

Regulariser::Floor Regulariser::LinearFloor(const Vector& gradient, Vector& scratch) const {
  const auto slopes = gradient.head(space_.penalised());
  if (smooth() && l2_ > 0) return {1, -space_.SquaredNorm(slopes) / (2 * l2_)};
  auto minimiser = scratch.head(space_.penalised());
  minimiser = -slopes;
  const double steepest = l2_ > 0 ? 0 : space_.Largest(constraint_->EndlessSlope(Weights(scratch)));
  // Aim a rounding error short of l1, so that no slope exceeds it.
  const double scale = steepest > l1_ ? l1_ / steepest * (1 - 1e-15) : 1;
  minimiser *= scale;
  constraint_->Minimise(space_, Weights(scratch), {l2_}, l1_);
  double value = scale * space_.Dot(slopes, minimiser);
  value += Value(scratch);
  return {scale, value};
}

double Regulariser::EstimateGap(const Vector& point, const Vector& gradient, double loss,
                                Vector& scratch) const {
  if (!bounds_the_gap()) return 0;
  const auto weights = point.head(space_.penalised());
  const auto slopes = gradient.head(space_.penalised());
  if (smooth()) return GapOfGradient(space_.SquaredNorm(slopes + l2_ * weights));
  const Floor floor = LinearFloor(gradient, scratch);
  const double cost_of_scaling = (1 - floor.scale) * (1 - floor.scale) * std::abs(loss);
  return floor.scale * space_.Dot(slopes, weights) + Value(point) - floor.value + cost_of_scaling;
}

}  // namespace unisum
