#include "methods/calibration.h"

#include <algorithm>
#include <cmath>

#include "methods/common/smoothness.h"
#include "methods/method_table.h"

namespace unisum {
namespace {

// A default batch leaves an epoch at least so many steps.
constexpr std::int64_t kLeastStepsAnEpoch = 128;

// A step or a diameter that is given was chosen for the published method, and for one batch size.
bool ChoosesItsSteps(const MethodOptions& options) {
  const bool euclidean =
      options.mahalanobis.empty() && (options.geometry.empty() || options.geometry == "euclidean");
  return FindMethod(options.name).Can(kCalibrated) && euclidean && !options.step &&
         !options.diameter;
}

// L of the weights alone. A sample of m rows overstates it by max(L_i) / m at most.
double SmoothnessOfWeights(Coordinator& coordinator, Exchange& exchange, Problem& problem,
                           const Space& space, std::int64_t batch_size, double largest_row) {
  constexpr std::int64_t kSampledRows = 4096;
  // At most max(L_i) / L directions can be as sharp as an estimate L. A sharper one hides among
  // them with so small a part of the start, and the estimate then grows as slowly. That matters
  // only if the rows' term of L_b is too small to be a margin.
  const auto tolerance = [&](double estimate) {
    constexpr double kRough = 0.02;
    constexpr double kMargin = 0.25;
    const double directions = largest_row / estimate;
    const double margin = directions * ShareOfLargestRow(batch_size, problem.traits().rows);
    return margin >= kMargin ? kRough : kRough / directions;
  };
  const Batch sample{0, std::min(std::max(kSampledRows, batch_size), problem.traits().rows)};
  Oracle oracle(coordinator, exchange, problem, sample.size, /*seed=*/0);
  double smoothness = 0;
  coordinator.Run(
      [&] { smoothness = LargestCurvature(oracle, space, sample, tolerance, /*free=*/false); });
  BroadcastValues(coordinator.comm(), smoothness);
  return smoothness;
}

// The geometric mean over the rows that are not 0.
double TypicalSquaredNorm(Comm& comm, const LinearProblem& problem) {
  double logarithms = 0;
  double count = 0;
  for (const Row row : problem.counted_rows()) {
    const double square = problem.SquaredNorm(row);
    logarithms += square > 0 ? std::log(square) : 0;
    count += square > 0 ? 1 : 0;
  }
  logarithms = SumOverRanks(comm, logarithms);
  return std::exp(logarithms / SumOverRanks(comm, count));
}

// Up to max(L_i) / L rows, a batch's step grows nearly as fast as the batch. Half of that wastes
// little of an epoch, and each of the first few ranks gets so many rows to pay for a round.
std::int64_t FittingBatch(const Calibration::Constants& constants, std::int64_t rows, int ranks) {
  constexpr int kMostRanksCounted = 4;  // Past twice max(L_i) / L, more rows only cost epochs.
  const double size =
      std::min(ranks, kMostRanksCounted) * constants.largest_row / constants.whole / 2;
  const double largest = std::floor(static_cast<double>(rows) / kLeastStepsAnEpoch);
  return std::llround(std::max(1.0, std::min(size, largest)));
}

}  // namespace

void Calibration::Serialize(State& state) {
  if (state.loading() && !state.Has("batch_size")) return;  // Format 1 is unmeasured.
  state("batch_size", batch_size)("intercept_step", intercept_step);
  state("scales_intercept", scales_intercept);
}

Calibration Unmeasured(const MethodOptions& options, const ProblemTraits& traits) {
  if (options.batch_size == MethodOptions::kFullBatch || traits.compositional) return {traits.rows};
  const std::int64_t fallback =
      std::clamp(traits.rows / kLeastStepsAnEpoch, traits.defaults.smallest_batch,
                 traits.defaults.largest_batch);
  return {std::min(options.batch_size.value_or(fallback), traits.rows)};
}

Calibration Calibrate(Coordinator& coordinator, Exchange& exchange, Problem& problem,
                      const Space& space, const TrainOptions& options) {
  // The intercept's curvature over the weights' L_b. Their steps shorten by about as much.
  constexpr double kInterceptShare = 0.25;
  Calibration calibration = Unmeasured(options.method, problem.traits());
  const LinearProblem* const linear = problem.linear();
  if (linear == nullptr || !ChoosesItsSteps(options.method)) return calibration;

  Comm& comm = coordinator.comm();
  const std::int64_t rows = problem.traits().rows;
  const double longest = MaxOverRanks(comm, linear->RowSmoothness(0).max);
  Calibration::Constants constants{
      SmoothnessOfWeights(coordinator, exchange, problem, space, calibration.batch_size, longest),
      longest};
  // Rows of zeros, or of numbers that overflow, say nothing.
  if (!std::isnormal(constants.whole) || !std::isnormal(constants.largest_row)) return calibration;
  // Who asks for `sync` is promised the same result on any ranks, and `async` has a batch for each.
  const int ranks = options.cluster.exchange == "auto" ? comm.size() : 1;
  if (!options.method.batch_size) calibration.batch_size = FittingBatch(constants, rows, ranks);

  calibration.scales_intercept = linear->has_intercept();
  if (calibration.scales_intercept) {
    const double of_ones = SumOverRanks(comm, linear->SumOfCurvatureBounds()) / rows;
    const double of_batch = std::lerp(constants.whole, constants.largest_row,
                                      ShareOfLargestRow(calibration.batch_size, rows));
    // A few long or heavy rows can set L_b, and the intercept would then drown all other rows.
    calibration.intercept_step =
        kInterceptShare * std::min(of_batch / of_ones, TypicalSquaredNorm(comm, *linear));
    constants = {constants.whole + calibration.intercept_step * of_ones,
                 MaxOverRanks(comm, linear->RowSmoothness(calibration.intercept_step).max)};
  }
  calibration.constants = constants;
  return calibration;
}

}  // namespace unisum
