#include "methods/common/quasi_newton_descent.h"

#include <algorithm>
#include <string>

#include "support/find_root.h"

namespace unisum {

void QuasiNewtonDescent::MoveTo(const Vector& point, Evaluate evaluate) {
  space_.Assign(point_, point);
  for (Vector* vector : {&gradient_, &next_gradient_, &direction_}) space_.Resize(*vector);
  value_ = evaluate(point_, gradient_);
}

bool QuasiNewtonDescent::Step(Evaluate evaluate, Precondition precondition, int most_trials,
                              bool rescales) {
  FindDirection(precondition, rescales);
  const double first_slope = space_.Dot(gradient_, direction_);
  if (!(first_slope < 0)) return false;
  const std::optional<double> next_value = growth_ == Growth::kQuadratic
                                               ? MinimiseParabola(evaluate, first_slope)
                                               : SearchLine(evaluate, first_slope, most_trials);
  if (!next_value) return false;
  Remember();
  point_.swap(next_point_);
  gradient_.swap(next_gradient_);
  value_ = *next_value;
  return true;
}

// One evaluation gives the whole line, and the steps are then those of conjugate gradients.
std::optional<double> QuasiNewtonDescent::MinimiseParabola(Evaluate evaluate, double first_slope) {
  space_.Assign(next_point_, point_ + direction_);
  const double far_value = evaluate(next_point_, next_gradient_);
  const double curvature = space_.Dot(next_gradient_, direction_) - first_slope;
  if (!(curvature > 0 && std::isfinite(curvature + far_value))) return std::nullopt;
  const double t = -first_slope / curvature;
  space_.Assign(next_point_, point_ + t * direction_);
  space_.Assign(next_gradient_, gradient_ + t * (next_gradient_ - gradient_));
  return (1 - t) * value_ + t * far_value - t * (1 - t) * curvature / 2;
}

std::optional<double> QuasiNewtonDescent::SearchLine(Evaluate evaluate, double first_slope,
                                                     int most_trials) {
  int trials = 0;
  double tried = 0;
  double next_value = 0;
  const auto slope_at = [&](double t) {
    if (++trials > most_trials) t = 0;
    space_.Assign(next_point_, point_ + (tried = t) * direction_);
    next_value = evaluate(next_point_, next_gradient_);
    if (t == 0) return 0.0;
    double slope = space_.Dot(next_gradient_, direction_);
    // An exponential that has grown by the factor r was tame at about 1 / log(r) of the way.
    if (growth_ == Growth::kExponential && slope > -first_slope)
      slope = -first_slope * (1 + std::log(slope / -first_slope));
    if (next_value == value_ && slope < 0) return slope;  // Too short for single precision to show.
    const bool falls = next_value <= value_ + 1e-4 * t * first_slope + 1e-14 * std::abs(value_);
    return falls ? slope : std::max(slope, -first_slope);  // Too long, whatever the slope says.
  };
  const double length = FindRoot(slope_at, first_slope, 1, -0.9 * first_slope);
  if (tried != length && tried != 0) slope_at(length);
  return tried == 0 ? std::nullopt : std::optional(next_value);
}

// The two-loop recursion.
void QuasiNewtonDescent::FindDirection(Precondition precondition, bool rescales) {
  const std::int64_t count = std::min(stored_, std::ssize(pairs_));
  Vector& remainder = next_point_;
  space_.Assign(remainder, -gradient_);
  for (std::int64_t age = 0; age < count; ++age) {
    Pair& pair = Recent(age);
    pair.alpha = space_.Dot(pair.move, remainder) / pair.curvature;
    space_.Assign(remainder, remainder - pair.alpha * pair.change);
  }
  precondition(remainder, direction_);
  if (count == 0) scale_ = 1;
  if (count > 0 && rescales) {
    precondition(Recent(0).change, remainder);
    scale_ = Recent(0).curvature / space_.Dot(Recent(0).change, remainder);
  }
  space_.Assign(direction_, scale_ * direction_);
  for (std::int64_t age = count - 1; age >= 0; --age) {
    const Pair& pair = Recent(age);
    const double beta = space_.Dot(pair.change, direction_) / pair.curvature;
    space_.Assign(direction_, direction_ + (pair.alpha - beta) * pair.move);
  }
}

void QuasiNewtonDescent::Remember() {
  const double curvature = space_.Dot(next_point_ - point_, next_gradient_ - gradient_);
  if (!(curvature > 0)) return;
  ++stored_;
  Pair& pair = Recent(0);
  space_.Assign(pair.move, next_point_ - point_);
  space_.Assign(pair.change, next_gradient_ - gradient_);
  pair.curvature = curvature;
}

void QuasiNewtonDescent::Serialize(State& state) {
  state("point", point_)("gradient", gradient_)("value", value_)("stored", stored_);
  if (!state.loading() || state.Has("scale")) state("scale", scale_);
  for (std::size_t i = 0; i < pairs_.size(); ++i) state("pair" + std::to_string(i), pairs_[i]);
}

}  // namespace unisum
