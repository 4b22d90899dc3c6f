#include "methods/common/domain.h"

#include <algorithm>
#include <cmath>

#include "support/find_root.h"

namespace unisum {

void Domain::Prox(const Register& next, const Combination& point, const Combination& slope,
                  double curvature) {
  if (diameter_.has_ball()) {
    PullIntoBall(next, point, slope, curvature);
  } else {
    registers_.Prox(next, point, slope, curvature);
  }
  const double cut =
      std::max(curvature, registers_.Norm(slope, Registers::Part::kFree) / diameter_.value());
  registers_.Set(next, point - (cut > 0 ? 1 / cut : 0) * slope, Registers::Part::kFree);
}

// The ball's multiplier nu adds (nu / 2) |u - start|^2. The distance from the start falls as nu
// grows, and its reciprocal is nearly linear in nu.
void Domain::PullIntoBall(const Register& next, const Combination& point, const Combination& slope,
                          double curvature) {
  const double radius = diameter_.value() / 2;
  const auto slack = [&](double multiplier) {
    registers_.Prox(next, point, slope + multiplier * (point - start_), curvature + multiplier);
    const double distance = registers_.Norm(next - start_, Registers::Part::kWeights);
    return std::isnan(distance) ? -1 : radius / distance - 1;  // With no curvature it has no end.
  };
  const double unconstrained = slack(0);
  if (unconstrained >= 0) return;
  const double guess = std::max(registers_.Norm(slope) / radius, curvature);
  slack(FindRoot(slack, unconstrained, guess > 0 ? guess : 1, 1e-14));
}

double Domain::Review(Diameter& diameter, const Register& result, std::int64_t steps) {
  if (!diameter.estimated()) return 1;
  const Combination outwards = result - start_;
  const double slope = registers_.Dot(Registers::gradient(), outwards, Registers::Part::kWeights) +
                       registers_.PenaltySlope(result, outwards);
  return diameter.Review(
      slope, [&] { return registers_.Norm(outwards, Registers::Part::kWeights); }, steps);
}

}  // namespace unisum
