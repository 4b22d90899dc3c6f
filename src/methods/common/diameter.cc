#include "methods/common/diameter.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numbers>
#include <utility>

namespace unisum {
namespace {

// D over the root mean square distance of the points from their mean. Where F curves by mu, the
// steps then fade as a multiple of 1 / (mu k). Below 4 they fade before the flat directions have
// settled, and above 6 they only add noise.
constexpr double kSpreadsInDiameter = 5;
// D over the farthest distance at most. Noise alone moves the points by about D, so with a factor
// of 1 it would hardly grow.
constexpr double kStretch = std::numbers::sqrt2;
// The mean square is over the last eighth of the steps.
constexpr double kRecentPart = 8;
// A fence's diameter over the distance from the start at which the result makes it grow.
constexpr double kFenceOverReach = 3;

}  // namespace

Diameter::Diameter(const Context& context, Estimate estimate)
    : constrained_(context.regulariser.constrained()), of_set_(context.regulariser.diameter()) {
  const std::optional<double> given = context.options.method.diameter;
  value_ = given.value_or(of_set_);
  // No set bounds an intercept, and one with a step of its own may be any distance away.
  estimated_ = value_ == kInfinity || value_ == 0 || context.calibration.scales_intercept;
  has_ball_ = given || (estimated_ && estimate == Estimate::kFenced);
  rule_ = estimate == Estimate::kSpread && !context.oracle.traits().convex ? Estimate::kFarthest
                                                                           : estimate;
}

void Diameter::Start(FunctionRef<double()> first_reach) {
  if (estimated_) farthest_ = value_ = first_reach();
}

double Diameter::Reach(double distance) {
  if (!estimated_ || !(distance > value_)) return 1;
  return std::exchange(value_, distance) / distance;
}

// As in Ivgi, Hinder and Carmon, "DoG is SGD's best friend: a parameter-free dynamic step size
// schedule", D grows with the farthest distance. But what a step should be scaled to is the way
// that is left, and near the optimum that is far shorter. A smaller D only makes H grow faster.
double Diameter::Follow(double distance, double from_mean, std::int64_t k) {
  farthest_ = std::max(farthest_, kStretch * distance);
  spread_ +=
      std::min(1.0, kRecentPart / static_cast<double>(k)) * (from_mean * from_mean - spread_);
  const double next = std::min(farthest_, kSpreadsInDiameter * std::sqrt(spread_));
  if (!(next > 0)) return 1;
  return std::min(std::exchange(value_, next) / next, 1.0);
}

double Diameter::Review(double outward_slope, FunctionRef<double()> distance, std::int64_t steps) {
  outward_slope_ += outward_slope;
  // At steps 4, 5, 6, 7, 8, 10, 12, 14, 16, 20, ...
  const auto period =
      static_cast<std::int64_t>(std::bit_floor(static_cast<std::uint64_t>(steps)) / 4);
  if (period == 0 || steps % period != 0) return 1;
  if (std::exchange(outward_slope_, 0) >= 0 || distance() < value_ / kFenceOverReach) return 1;
  const double before = Effective();
  value_ *= 2;
  return before / Effective();
}

// The D that steps are scaled to. Under a constraint, steps longer than the result's reach only add
// noise, as they run into the bounds.
double Diameter::Effective() const {
  if (!Follows(Estimate::kFenced) || !constrained_) return value_;
  return std::max(farthest_, std::min(value_ / kFenceOverReach, of_set_));
}

double Diameter::Balance(double curvature, double beta, double distance) const {
  const double half_square = distance * distance / 2;
  return curvature +
         std::max(0.0, beta - curvature * half_square) / (Effective() * Effective() + half_square);
}

void Diameter::Serialize(State& state) {
  state("diameter", value_);
  if (estimated_ && has_ball_) state("outward_slope", outward_slope_);
  // A run of format 1 goes on by its farthest point.
  if (state.loading() && !state.Has("farthest") && !has_ball_) rule_ = Estimate::kFarthest;
  if (longest_step() < kInfinity) state("farthest", farthest_)("spread", spread_);
  if (Follows(Estimate::kFenced) && constrained_ && (!state.loading() || state.Has("farthest")))
    state("farthest", farthest_);
}

}  // namespace unisum
