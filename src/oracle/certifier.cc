#include "oracle/certifier.h"

#include <cmath>

namespace unisum {

Certifier::Certifier(Coordinator& coordinator, Exchange& exchange, Problem& problem,
                     const Regulariser& regulariser)
    : traits_(problem.traits()), regulariser_(regulariser), loss_(coordinator, exchange, problem) {}

Certifier::DualId Certifier::Offer(const Buffer& slopes) {
  offers_.push_back(&slopes);
  return static_cast<DualId>(offers_.size()) - 1;
}

bool Certifier::proves() const {
  return traits_.convex && traits_.shape.penalised_keys == traits_.shape.keys &&
         (regulariser_.strong_convexity() > 0 || regulariser_.diameter() < kInfinity);
}

Certificate Certifier::Check(const Vector& point, DualId /*dual*/) {
  gradient_.resize(point.size());
  scratch_.resize(point.size());
  const double loss = loss_(point, &gradient_);
  Certificate result{.objective = loss + regulariser_.Value(point)};
  if (!std::isfinite(result.objective)) return result;
  if (proves()) {
    const double along = regulariser_.space().Dot(gradient_, point);
    const double floor = regulariser_.LinearFloor(gradient_, scratch_).value;
    const double rounding = 1e-13 * (std::abs(loss) + std::abs(along) + std::abs(floor));
    const double bound = loss - along + floor - rounding;
    result.lower_bound = std::isnan(bound) ? -kInfinity : bound;
  } else {
    regulariser_.Prox(point, gradient_, 1.0, scratch_);
    result.stationarity = regulariser_.space().Norm(scratch_ - point);
  }
  return result;
}

}  // namespace unisum
