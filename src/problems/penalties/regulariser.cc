#include "problems/penalties/regulariser.h"

namespace unisum {

Regulariser::Regulariser(const Space& space, double l2, double l1, const std::string& constraint,
                         FeaturePenalties by_feature)
    : space_(space),
      l2_(l2),
      l1_(l1),
      constrained_(!constraint.empty()),
      constraint_(MakeConstraint(constraint)),
      by_feature_(std::make_shared<FeaturePenalties>(std::move(by_feature))),
      bounds_the_gap_(penalises() || diameter() < kInfinity) {
  for (const auto& [feature, factor, bounds] : by_feature_->own) {
    least_factor_ = std::min(least_factor_, factor);
    constrained_ |= bounds.low > -kInfinity || bounds.high < kInfinity;
    bounds_the_gap_ &= factor > 0 || bounds.Within(weight_penalty().bounds).width() < kInfinity;
  }
  Tabulate({});
}

void Regulariser::Tabulate(In features) {
  if (by_feature_->empty()) return;
  const Vector own = features.empty() ? space_.OwnKeys() : AsVector(features);
  table_ = std::make_shared<PenaltyTable>(weight_penalty(), *by_feature_, Span(own),
                                          space_.shape().key_size);
  features_ = std::make_shared<Vector>(own);
}

Regulariser Regulariser::On(const Space& space, In features) const {
  Regulariser selected = *this;
  selected.space_ = space;
  selected.Tabulate(features);
  return selected;
}

Regulariser Regulariser::NonsmoothPart() const {
  Regulariser rest = *this;
  rest.l2_ = 0;
  if (!uniform()) rest.Tabulate(Span(*features_));
  return rest;
}

double Regulariser::diameter() const {
  const Shape& whole = space_.whole();
  if (by_feature_->own.empty()) return constraint_->Diameter(whole.penalised_size());
  const Interval box = weight_penalty().bounds;
  const auto others = static_cast<double>(whole.penalised_keys - std::ssize(by_feature_->own));
  double squares = others > 0 ? others * box.width() * box.width() : 0;
  for (const FeaturePenalties::Own& own : by_feature_->own)
    squares += std::pow(own.bounds.Within(box).width(), 2);
  return std::sqrt(squares * whole.key_size);
}

double Regulariser::Value(ConstSlice point) const {
  if (!uniform()) return space_.Total(table_->Value(point));
  const auto weights = space_.Weights(point);
  const double ridge = l2_ > 0 ? l2_ / 2 * space_.SquaredNorm(weights) : 0;
  return ridge + (l1_ > 0 ? l1_ * space_.Sum(weights.cwiseAbs()) : 0);
}

void Regulariser::AddSubgradient(ConstSlice point, Slice gradient) const {
  if (!uniform()) {
    AddSmoothGradient(point, gradient);
    return table_->AddKinkSlopes(point, gradient);
  }
  const auto weights = space_.Weights(point);
  space_.Weights(gradient) += l2_ * weights + l1_ * weights.cwiseSign();
}

void Regulariser::AddSmoothGradient(ConstSlice point, Slice gradient) const {
  space_.InPieces(space_.penalised(), [&](Eigen::Index first, Eigen::Index count) {
    if (uniform()) {
      gradient.segment(first, count) += l2_ * point.segment(first, count);
    } else {
      for (Eigen::Index j = first; j < first + count; ++j)
        gradient[j] += (*table_)[j].curvature * point[j];
    }
  });
}

void Regulariser::AddCurvature(Slice diagonal) const {
  if (uniform()) {
    space_.Weights(diagonal).array() += l2_;
  } else {
    for (Eigen::Index j = 0; j < table_->size(); ++j) diagonal[j] += (*table_)[j].curvature;
  }
}

Vector Regulariser::Steepness(const Vector& gradient) const {
  Vector multiples(space_.penalised());
  if (uniform()) {
    const Interval bounds = weight_penalty().bounds;
    const auto slopes = gradient.head(space_.penalised()).array();
    multiples = (slopes * (bounds.low < 0 ? 1 : 0)).max(slopes * (bounds.high > 0 ? -1 : 0)) / l1_;
  } else {
    table_->Steepness(gradient, PenaltyTable::Ways::kOpen, multiples);
  }
  const Shape& shape = space_.shape();
  return multiples.reshaped(shape.key_size, shape.penalised_keys).colwise().maxCoeff();
}

// The kinks are replaced by their chord.
Regulariser::Parabola Regulariser::Along(const Vector& point, const Vector& direction) const {
  const auto weights = space_.Weights(point);
  const auto moves = space_.Weights(direction);
  if (!uniform()) {
    Vector pulls = space_.Zero();
    AddSmoothGradient(direction, pulls);
    return {space_.Dot(pulls, point) + space_.Total(table_->ChangeOfKinks(point, direction)),
            space_.Dot(pulls, direction)};
  }
  Parabola parabola{l2_ * space_.Dot(weights, moves), l2_ * space_.SquaredNorm(moves)};
  if (l1_ > 0)
    parabola.slope += l1_ * space_.Sum((weights + moves).cwiseAbs() - weights.cwiseAbs());
  return parabola;
}

// As Constraint::Minimise, with the penalties.
void Regulariser::Minimise(Out m, Curvatures q) const {
  if (uniform()) return constraint_->Minimise(space_, m, {q.common + l2_, q.own}, l1_);
  table_->Minimise(m, q);
}

void Regulariser::Prox(ConstSlice point, ConstSlice gradient, double curvature, Slice next) const {
  const Eigen::Index free = space_.free();
  const Eigen::Index weights = point.size() - free;
  const double step = curvature > 0 ? 1 / curvature : 0;
  next.tail(free) = point.tail(free) - step * gradient.tail(free);
  const auto pull = curvature * point.head(weights) - gradient.head(weights);
  if (smooth() && uniform() && curvature + l2_ > 0) {
    space_.InPieces(weights, [&](Eigen::Index first, Eigen::Index count) {
      next.segment(first, count) = pull.segment(first, count) * (1 / (curvature + l2_));
    });
  } else {
    next.head(weights) = pull;
    Minimise(Weights(next), {curvature});
  }
}

void Regulariser::Prox(ConstSlice point, ConstSlice gradient, ConstSlice curvatures,
                       Slice next) const {
  next = curvatures.cwiseProduct(point) - gradient;
  next.tail(space_.free()).array() /= curvatures.tail(space_.free()).array();
  Minimise(Weights(next), {0, curvatures.data()});
}

void Regulariser::Project(Vector& point) const {
  if (!constrained_) return;
  if (uniform()) return constraint_->Minimise(space_, Weights(point), {1}, 0);
  for (Eigen::Index j = 0; j < table_->size(); ++j)
    point[j] = (*table_)[j].bounds.Nearest(point[j]);
}

Regulariser::Floor Regulariser::LinearFloor(const Vector& gradient, Vector& scratch) const {
  if (!uniform()) return FloorByTable(gradient, scratch);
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

Regulariser::Floor Regulariser::FloorByTable(ConstSlice gradient, Vector& scratch) const {
  constexpr double kMargin = 1 + 1e-14;  // For the rounding of a group's norm.
  table_->Steepness(gradient, PenaltyTable::Ways::kEndless, scratch);
  const double scale = 1 / std::max(1.0, kMargin * space_.Max(space_.Weights(scratch)));
  space_.Weights(scratch) = -scale * gradient.head(space_.penalised());
  return {scale, space_.Total(table_->Minimise(Weights(scratch), {}))};
}

double Regulariser::GapOfGradient(ConstSlice gradient) const {
  if (l2_ == 0) return 0;
  if (uniform()) return space_.SquaredNorm(gradient) / (2 * l2_);
  const auto factors = Vector::NullaryExpr(gradient.size(), [&](Eigen::Index j) {
    return j < table_->size() && factor(j) > 0 ? factor(j) : 1;
  });
  return space_.Sum(gradient.cwiseAbs2().cwiseQuotient(factors)) / (2 * l2_);
}

double Regulariser::EstimateGap(const Vector& point, const Vector& gradient, double loss,
                                Vector& scratch) const {
  if (uniform() && !bounds_the_gap()) return 0;
  const auto weights = point.head(space_.penalised());
  if (smooth()) {
    space_.Assign(scratch, gradient);
    AddSmoothGradient(point, scratch);
    return GapOfGradient(space_.Weights(scratch));
  }
  const auto on_confined = [&](const Vector& slopes) {
    const Floor floor = LinearFloor(slopes, scratch);
    const double cost_of_scaling = (1 - floor.scale) * (1 - floor.scale) * std::abs(loss);
    return floor.scale * space_.Dot(slopes.head(weights.size()), weights) + Value(point) -
           floor.value + cost_of_scaling;
  };
  if (bounds_the_gap()) return on_confined(gradient);

  // A weight that nothing confines counts with what its slope would gain over its own size.
  Vector slopes = gradient;
  double loose = 0;
  for (Eigen::Index j = 0; j < weights.size(); ++j) {
    if (Confines(j)) continue;
    const double slope = std::exchange(slopes[j], 0.0);
    const double reached = (*table_)[j].bounds.Nearest(point[j] - std::copysign(point[j], slope));
    loose += slope * (point[j] - reached);
  }
  return on_confined(slopes) + space_.Total(loose);
}

}  // namespace unisum
