#include "methods/scales.h"

#include <cmath>
#include <utility>

#include "support/random.h"

namespace unisum {

double FullSmoothness(const Context& context) {
  const Draws draws(0, Purpose::kPowerStart, 0);
  Vector direction = context.space.Zero();
  for (Eigen::Index j = 0; j < direction.size(); ++j) direction[j] = draws.Uniform(j) - 0.25;
  Vector product(direction.size());
  double length = context.space.Norm(direction);
  for (int round = 0; round < 100 && length > 0; ++round) {
    direction /= length;
    context.oracle.Mean(Oracle::kCurvatureBound, context.oracle.AllRows().Uncounted(), direction,
                        product);
    direction.swap(product);
    const double last = std::exchange(length, context.space.Norm(direction));
    if (round > 1 && length - last <= 1e-6 * length) break;
  }
  return length > 0 ? length : 1;  // With all-zero rows any step will do.
}

double BatchSmoothness(const Context& context) {
  return context.family() == Family::kComposite ? FullSmoothness(context)
                                                : context.oracle.BatchSmoothness();
}

// A smooth loss falls by L r^2 / 2 over the distance r. For one with kinks, L is the square of a
// slope.
Scale ScaleAt(const Context& context, const Vector& point) {
  Oracle& oracle = context.oracle;
  const double measured = oracle.Loss(Oracle::kAboveFloor, oracle.AllRows().Uncounted(), point);
  const double loss = measured != 0 && std::isfinite(measured) ? std::abs(measured) : 1;
  const double smoothness = BatchSmoothness(context);
  const double step = (oracle.outline().smooth ? 2 : loss) / smoothness;
  return {std::sqrt(step * loss), step};
}

}  // namespace unisum
