#include "training/train.h"

#include <fmt/format.h>

#include <cmath>
#include <map>

#include "formulation/formulation.h"
#include "storage/checkpoint_file.h"
#include "support/agreement.h"
#include "support/function_ref.h"
#include "support/stopwatch.h"
#include "training/selection/cross_validation.h"

namespace unisum {
namespace {

constexpr int kFolds = 5;

// On so few values, five exact fits take no time. On more, one fold and rough fits tell as much.
bool IsSmall(const Shard& shard) {
  constexpr std::int64_t kFewValues = 20'000;
  return shard.total_values <= kFewValues;
}

std::optional<double> L2OfCheckpoint(Comm& comm, const SavingOptions& saving) {
  std::optional<double> l2;
  if (!saving.resume) return l2;
  OnCoordinator(comm, [&] {
    for (const std::string& path : {PreviousCheckpoint(saving.checkpoint), saving.checkpoint}) {
      if (IsWholeCheckpoint(path)) l2 = std::strtod(ReadSettings(path)["--l2"].c_str(), nullptr);
    }
  });
  BroadcastValues(comm, l2);
  return l2;
}

// Walks by factors of ten from the natural penalty for as long as the held-out loss falls, and
// returns the lowest point of a parabola through the best three.
double SearchL2(CrossValidation& validation, const Shard& shard, FunctionRef<bool()> has_time) {
  constexpr double kNotableFall = 2e-3;  // Less is lost in the noise of the held-out rows.
  constexpr int kMostDecades = 60;
  const CrossValidation::Scales scales = validation.FindScales();
  const auto l2_at = [&](double decade) { return scales.natural_l2 * std::pow(10, decade); };
  std::map<int, double> losses;
  const auto visit = [&](int decade) {
    return losses[decade] = validation.At(l2_at(decade)).loss.mean;
  };
  const auto lowest = [&] {
    return std::ranges::min_element(losses, {}, [](const auto& entry) { return entry.second; });
  };

  visit(0);
  const double notable = kNotableFall * std::abs(losses[0] - validation.LeastLoss());
  const auto walk = [&](int from, int step) {
    int decade = from;
    for (; std::abs(decade) < kMostDecades && has_time(); decade += step) {
      const double before = lowest()->second;
      if (!(visit(decade) < before - notable)) break;
    }
    return decade != from;
  };
  // A strong penalty is the quicker to fit, but wide data mostly want a weak one.
  const int first = shard.schema.features <= shard.total_rows ? 1 : -1;
  if (!walk(first, first)) walk(-first, -first);
  // The loss is level while the penalty still holds a column of small values at 0.
  for (int last; (last = losses.begin()->first) > 1 - kMostDecades &&
                 l2_at(last) > scales.releasing_l2 && has_time();) {
    if (!IsSmall(shard) && !validation.LeavesAColumnUnused()) break;
    walk(last - 1, -1);
  }

  const auto [best, least] = *lowest();
  if (!losses.contains(best - 1) || !losses.contains(best + 1)) return l2_at(best);
  const double below = losses[best - 1] - least;
  const double above = losses[best + 1] - least;
  return l2_at(best + (below + above > 0 ? (below - above) / (below + above) / 2 : 0));
}

double ChooseL2(Comm& comm, const Shard& shard, const TrainOptions& options,
                const Callbacks& callbacks) {
  constexpr double kRoughTolerance = 3e-3;
  constexpr double kTightTolerance = 1e-6;
  const bool small = IsSmall(shard);
  TuneOptions tuning{.folds = kFolds};
  tuning.training = {
      .problem = options.problem,
      .method = {.seed = options.method.seed},

      .cluster = {.threads = options.cluster.threads, .servers = options.cluster.servers}};
  // Of --max-seconds, half is kept for the last fit.
  constexpr double kShareOfSearch = 0.4;
  constexpr double kShareOfOneValue = 0.1;
  const std::optional<double> most_seconds = options.stopping.max_seconds;
  if (most_seconds)
    tuning.training.stopping.max_seconds = *most_seconds * kShareOfOneValue / (small ? kFolds : 1);
  const Stopwatch stopwatch;
  const auto has_time = [&] {
    return !most_seconds ||
           FromAllRanks(comm, stopwatch.seconds())[0] < kShareOfSearch * *most_seconds;
  };
  const ModelRecord model = Formulate(comm, shard, options.problem);
  // A loss that does not vanish has a constant in it, which can dwarf all that a model gains.
  tuning.training.stopping.tol =
      small || !TraitsOfLoss(model.loss).vanishes ? kTightTolerance : kRoughTolerance;
  const std::optional<Shard> rescaled = Rescaled(comm, shard, model.rescaling);
  CrossValidation validation(comm, rescaled ? *rescaled : shard, model, tuning, callbacks,
                             small ? kFolds : 1);
  // Two digits are all that the search knows.
  return std::stod(fmt::format("{:.1e}", SearchL2(validation, shard, has_time)));
}

}  // namespace

TrainOptions WithChosenL2(const Dataset& data, TrainOptions options, const Callbacks& callbacks) {
  Comm& comm = data.cluster().team();
  options.problem.chooses_l2 = false;
  options.problem.l2 = L2OfCheckpoint(comm, options.saving);
  if (options.problem.l2) return options;
  options.problem.l2 = ChooseL2(comm, data.shard(), options, callbacks);
  Tell(comm, callbacks.notice,
       fmt::format("chose l2 = {:g} by the loss on held-out rows", *options.problem.l2));
  return options;
}

}  // namespace unisum
