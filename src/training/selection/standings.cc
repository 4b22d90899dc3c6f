#include "training/selection/lineup.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "support/refuse.h"
#include "support/vector.h"
#include "unisum/errors.h"

namespace unisum {
namespace {

constexpr double kNever = std::numeric_limits<double>::infinity();

// What some records show of F*: lower <= F* <= upper.
struct Bracket {
  double lower = -kNever;
  double upper = kNever;

  void Narrow(std::span<const Progress> records) {
    for (const Progress& record : records) {
      if (!std::isfinite(record.objective)) continue;
      upper = std::min(upper, record.objective);
      if (record.gap) lower = std::max(lower, record.objective - *record.gap);
    }
  }
};

void SettleReference(const AccuracyOptions& options, std::span<const Progress> tight_solve,
                     Comparison& comparison) {
  Bracket optimum;
  optimum.Narrow(tight_solve);
  const double solved = optimum.upper;
  for (const Trial& run : comparison.runs) optimum.Narrow(run.trace);

  Reference& reference = comparison.reference;
  reference.objective = options.optimum.value_or(optimum.upper);
  reference.source = options.optimum          ? Reference::Source::kGiven
                     : optimum.upper < solved ? Reference::Source::kRuns
                                              : Reference::Source::kAuto;
  if (optimum.lower > -kNever) reference.gap = std::max(reference.objective - optimum.lower, 0.0);

  // A given optimum may be rounded, or be that of the rows in another precision.
  const double slack = 1e-6 * std::abs(comparison.start_objective);
  if (reference.objective > optimum.upper + slack) {
    comparison.warnings.push_back(fmt::format("--optimum {} is too high: a run reached {:.10g}",
                                              reference.objective, optimum.upper));
  } else if (reference.objective < optimum.lower - slack) {
    comparison.warnings.push_back(fmt::format("--optimum {} is too low: F* >= {:.10g} is proven",
                                              reference.objective, optimum.lower));
  }
}

// Linear between the sorted values, as in NumPy. Any part of infinity is infinite.
double Quantile(In sorted, double level) {
  const double place = level * static_cast<double>(sorted.size() - 1);
  const double below = sorted[static_cast<std::size_t>(std::floor(place))];
  const double above = sorted[static_cast<std::size_t>(std::ceil(place))];
  return above == kNever ? kNever : std::lerp(below, above, place - std::floor(place));
}

Band BandOf(std::span<const Trial> repeats, const auto& measure) {
  std::vector<double> values;
  for (const Trial& run : repeats) {
    const double value = measure(run);
    values.push_back(std::isfinite(value) ? value : kNever);
  }
  std::ranges::sort(values);
  return {Quantile(values, 0.5), Quantile(values, 0.05), Quantile(values, 0.95)};
}

Standing StandingOf(std::span<const Trial> repeats) {
  const auto to_target = [&](auto cost) {
    return BandOf(repeats, [&](const Trial& run) {
      return run.at_target ? static_cast<double>((*run.at_target).*cost) : kNever;
    });
  };
  const auto test_loss = [](const Trial& run) {
    return run.status == Status::kDiverged ? kNever : run.trace.back().test_loss.value_or(kNever);
  };
  const auto reached = [](const Trial& run) { return run.at_target.has_value(); };
  return {.method = repeats.front().method,
          .step = repeats.front().step,
          .runs = std::ssize(repeats),
          .diverged = std::ranges::count(repeats, Status::kDiverged, &Trial::status),
          .reached = std::ranges::count_if(repeats, reached),
          .error = BandOf(repeats, [](const Trial& run) { return run.error; }),
          .test_loss = BandOf(repeats, test_loss),
          .steps_to_target = to_target(&Progress::iterations),
          .epochs_to_target = to_target(&Progress::epochs),
          .seconds_to_target = to_target(&Progress::seconds)};
}

}  // namespace

void Validate(const AccuracyOptions& options) {
  if (options.optimum && !std::isfinite(*options.optimum)) {
    throw InputError(fmt::format("--optimum is {}; give a finite number", *options.optimum));
  }
  Refuse(options.target && options.target_error, "give --target or --target-error, not both");
  if (options.target && !(*options.target > 0 && *options.target < 1)) {
    throw InputError(fmt::format(
        "--target is {}; give a share of the first error between 0 and 1, or use --target-error",
        *options.target));
  }
  if (options.target_error && !(*options.target_error > 0 && *options.target_error < kNever)) {
    throw InputError(fmt::format("--target-error is {}; give a finite number above 0, such as 0.01",
                                 *options.target_error));
  }
}

Comparison Assess(std::vector<Trial> runs, const AccuracyOptions& options, double start_objective,
                  std::span<const Progress> tight_solve) {
  constexpr double kDefaultTarget = 1e-3;
  Comparison comparison{.start_objective = start_objective, .runs = std::move(runs)};
  SettleReference(options, tight_solve, comparison);
  const double reference = comparison.reference.objective;
  comparison.target_error = options.target_error.value_or(
      options.target.value_or(kDefaultTarget) * std::max(start_objective - reference, 0.0));

  for (Trial& run : comparison.runs) {
    run.error = run.status == Status::kDiverged ? kNever : run.trace.back().objective - reference;
    const auto first = std::ranges::find_if(run.trace, [&](const Progress& record) {
      return record.objective - reference <= comparison.target_error;
    });
    run.at_target = first == run.trace.end() ? std::nullopt : std::optional(*first);
  }
  for (auto first = comparison.runs.cbegin(); first != comparison.runs.cend();) {
    const auto last = std::find_if(first, comparison.runs.cend(), [&](const Trial& run) {
      return run.method != first->method || run.step != first->step;
    });
    comparison.summary.push_back(StandingOf({first, last}));
    first = last;
  }
  return comparison;
}

Comparison Assess(std::vector<Trial> runs, const AccuracyOptions& options) {
  Validate(options);
  if (runs.empty() ||
      std::ranges::any_of(runs, [](const Trial& run) { return run.trace.empty(); })) {
    throw InputError("Assess needs one run or more, each with a trace");
  }
  const double start_objective = runs.front().trace.front().objective;
  return Assess(std::move(runs), options, start_objective, {});
}

}  // namespace unisum
