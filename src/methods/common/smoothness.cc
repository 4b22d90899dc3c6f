#include "methods/common/smoothness.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "support/random.h"

namespace unisum {
namespace {

double LargestCurvature(const Context& context, Batch batch, double tolerance) {
  const double largest = LargestCurvature(
      context.oracle, context.space, batch, [=](double /*estimate*/) { return tolerance; },
      /*free=*/true);
  return largest > 0 ? largest : 1;  // With all-zero rows any step will do.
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

// Where L was not measured, mean(L_i) bounds it.
double UnmeasuredSmoothness(const Context& context) {
  Oracle& oracle = context.oracle;
  const SmoothnessSource source = oracle.traits().smoothness;
  if (source == SmoothnessSource::kBatches) return SampledSmoothness(context, oracle.batch_size());
  if (source == SmoothnessSource::kWhole) return FullSmoothness(context);
  const Smoothness rows = oracle.RowSmoothness();
  const double bound = std::lerp(rows.sum / oracle.rows(), rows.max,
                                 ShareOfLargestRow(oracle.batch_size(), oracle.rows()));
  return bound > 0 ? bound : 1;
}

}  // namespace

double LargestCurvature(Oracle& oracle, const Space& space, Batch batch,
                        FunctionRef<double(double)> tolerance, bool free) {
  constexpr int kLeastRounds = 3;  // A random start is nearly at right angles to every row.
  constexpr int kMostRounds = 100;
  const Draws draws(0, Purpose::kPowerStart, 0);
  Vector direction = space.Zero();
  space.ForEachCoordinate([&](Eigen::Index in_whole, Eigen::Index j) {
    direction[j] = draws.Uniform(in_whole) - 0.25;
  });
  const auto length_of = [&](Vector& vector) {
    if (!free) vector.tail(space.free()).setZero();
    return space.Norm(vector);
  };
  Vector product = space.Zero();
  double length = length_of(direction);
  for (int round = 1; round <= kMostRounds && length > 0; ++round) {
    direction /= length;
    oracle.Mean(Oracle::kCurvatureBound, batch.Uncounted(), direction, product);
    direction.swap(product);
    const double last = std::exchange(length, length_of(direction));
    if (round >= kLeastRounds && length - last <= tolerance(length) * length) break;
  }
  return length;
}

double FullSmoothness(const Context& context) {
  // Such a problem grows sharper as it is fitted, and a step of 1 / L neither fades nor is
  // averaged.
  constexpr double kSharpening = 8;
  if (context.oracle.traits().smoothness == SmoothnessSource::kBatches)
    return kSharpening * SampledSmoothness(context, context.oracle.rows());
  return LargestCurvature(context, context.oracle.AllRows(), 1e-6);
}

double ShareOfLargestRow(std::int64_t batch_size, std::int64_t rows) {
  const auto n = static_cast<double>(rows);
  const auto b = static_cast<double>(batch_size);
  return b < n ? (n - b) / (b * (n - 1)) : 0;
}

SmoothnessTerms BatchSmoothnessTerms(const Context& context) {
  const std::optional<Calibration::Constants>& constants = context.calibration.constants;
  if (!constants) return {0, UnmeasuredSmoothness(context)};
  const double share = ShareOfLargestRow(context.oracle.batch_size(), context.oracle.rows());
  return {(1 - share) * constants->whole, share * constants->largest_row};
}

// Steps on gradients that are t steps old overshoot. Along the sharpest direction they are stable
// up to about 3 / ((2 t + 1) L).
double StepFor(const Context& context, const SmoothnessTerms& factors) {
  const SmoothnessTerms terms = BatchSmoothnessTerms(context);
  const double delay = context.oracle.delay();
  return 1 / (std::max(factors.whole, delay + 0.5) * terms.whole +
              factors.rows * std::max(1.0, (1 + delay) / 3) * terms.rows);
}

double BatchSmoothness(const Context& context) { return 0.5 / StepFor(context, {2, 2}); }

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
