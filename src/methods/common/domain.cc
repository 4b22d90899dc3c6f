#include "methods/common/domain.h"

#include <algorithm>
#include <bit>
#include <utility>

#include "support/find_root.h"

namespace unisum {

Domain::Domain(const Context& context, Estimate estimate)
    : space_(context.space),
      regulariser_(context.regulariser),
      diameter_(context.options.method.diameter.value_or(regulariser_.diameter())),
      estimated_(diameter_ == kInfinity || diameter_ == 0),
      has_ball_(context.options.method.diameter || (estimated_ && estimate == Estimate::kFenced)) {}

void Domain::Start(const Vector& point, FunctionRef<double()> first_reach) {
  start_ = point;
  if (has_ball_) pulled_.resize(point.size());
  if (estimated_) diameter_ = first_reach();
}

double Domain::FirstCurvature(const Vector& gradient) const {
  return estimated_ && !has_ball_ ? std::max(space_.Norm(gradient) / diameter_, 1e-100) : 0;
}

void Domain::Prox(const Vector& point, const Vector& gradient, double curvature, Vector& next) {
  if (has_ball_) {
    PullIntoBall(point, gradient, curvature, next);
  } else {
    regulariser_.Prox(point, gradient, curvature, next);
  }
  const auto slopes = gradient.tail(space_.free());
  const double cut = std::max(curvature, space_.Norm(slopes) / diameter_);
  next.tail(space_.free()) = point.tail(space_.free()) - (cut > 0 ? 1 / cut : 0) * slopes;
}

// The ball's multiplier nu adds (nu / 2) |u - start|^2. The distance from the start falls as nu
// grows, and its reciprocal is nearly linear in nu.
void Domain::PullIntoBall(const Vector& point, const Vector& gradient, double curvature,
                          Vector& next) {
  const double radius = diameter_ / 2;
  const auto slack = [&](double multiplier) {
    pulled_ = gradient + multiplier * (point - start_);
    regulariser_.Prox(point, pulled_, curvature + multiplier, next);
    return radius / space_.Norm((next - start_).head(space_.penalised())) - 1;
  };
  const double unconstrained = slack(0);
  if (unconstrained >= 0) return;
  const double guess = std::max(space_.Norm(gradient) / radius, curvature);
  slack(FindRoot(slack, unconstrained, guess > 0 ? guess : 1, 1e-14));
}

double Domain::Reach(const Vector& point, double stretch) {
  if (!estimated_) return 1;
  const double before = diameter_;
  diameter_ = std::max(diameter_, stretch * space_.Norm(point - start_));
  return before / diameter_;
}

double Domain::Review(const Vector& result, const Vector& gradient, std::int64_t steps) {
  if (!estimated_) return 1;
  const auto weights = space_.Weights(result);
  const auto outwards = weights - space_.Weights(start_);
  outward_slope_ +=
      space_.Dot(space_.Weights(gradient) + regulariser_.Subgradient(weights), outwards);
  // At steps 4, 5, 6, 7, 8, 10, 12, 14, 16, 20, ...
  const auto period =
      static_cast<std::int64_t>(std::bit_floor(static_cast<std::uint64_t>(steps)) / 4);
  if (period == 0 || steps % period != 0) return 1;
  if (std::exchange(outward_slope_, 0) >= 0 || space_.Norm(outwards) < diameter_ / 3) return 1;
  diameter_ *= 2;
  return 0.5;
}

double Domain::Balance(double curvature, double beta, double distance) const {
  const double half_square = distance * distance / 2;
  return curvature +
         std::max(0.0, beta - curvature * half_square) / (diameter_ * diameter_ + half_square);
}

}  // namespace unisum
