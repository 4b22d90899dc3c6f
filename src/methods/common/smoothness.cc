#include "methods/common/smoothness.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "support/random.h"

namespace unisum {
namespace {

// Power iteration on the bound on the batch's Hessian.
double LargestCurvature(const Context& context, Batch batch, double tolerance) {
  const Draws draws(0, Purpose::kPowerStart, 0);
  Vector direction = context.space.Zero();
  context.space.ForEachCoordinate([&](Eigen::Index in_whole, Eigen::Index j) {
    direction[j] = draws.Uniform(in_whole) - 0.25;
  });
  Vector product(direction.size());
  double length = context.space.Norm(direction);
  for (int round = 0; round < 100 && length > 0; ++round) {
    direction /= length;
    context.oracle.Mean(Oracle::kCurvatureBound, batch.Uncounted(), direction, product);
    direction.swap(product);
    const double last = std::exchange(length, context.space.Norm(direction));
    if (round > 1 && length - last <= tolerance * length) break;
  }
  return length > 0 ? length : 1;  // With all-zero rows any step will do.
}

// The largest L of a few batches: more of them where they are small, and so less alike.
double SampledSmoothness(const Context& context, std::int64_t batch_size) {
  constexpr std::int64_t kMostRows = 1024;
  const std::int64_t batches = std::clamp<std::int64_t>(256 / batch_size, 1, 8);
  double largest = 0;
  for (std::int64_t number = 0; number < batches; ++number) {
    const Batch batch{number, std::min(batch_size, kMostRows)};
    largest = std::max(largest, LargestCurvature(context, batch, 0.01));
  }
  return largest;
}

}  // namespace

double FullSmoothness(const Context& context) {
  // Such a problem grows sharper as it is fitted, and a step of 1 / L neither fades nor is
  // averaged.
  constexpr double kSharpening = 8;
  if (context.oracle.traits().smoothness == SmoothnessSource::kBatches)
    return kSharpening * SampledSmoothness(context, context.oracle.rows());
  return LargestCurvature(context, context.oracle.AllRows(), 1e-6);
}

double BatchSmoothness(const Context& context) {
  const SmoothnessSource source = context.oracle.traits().smoothness;
  if (source == SmoothnessSource::kBatches)
    return SampledSmoothness(context, context.oracle.batch_size());
  return source == SmoothnessSource::kWhole ? FullSmoothness(context)
                                            : context.oracle.BatchSmoothness();
}

// A smooth loss falls by L r^2 / 2 over the distance r. For one with kinks, L is the square of a
// slope.
Scale ScaleAt(const Context& context, const Vector& point) {
  Oracle& oracle = context.oracle;
  const double measured = oracle.Loss(Oracle::kAboveFloor, oracle.AllRows().Uncounted(), point);
  const double loss = measured != 0 && std::isfinite(measured) ? std::abs(measured) : 1;
  const double smoothness = BatchSmoothness(context);
  const bool curved =
      oracle.traits().smooth || oracle.traits().smoothness == SmoothnessSource::kBatches;
  const double step = (curved ? 2 : loss) / smoothness;
  return {std::sqrt(step * loss), step};
}

}  // namespace unisum
