#include "unisum/tune.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <functional>

#include "formulation/formulation.h"
#include "options/option.h"
#include "support/agreement.h"
#include "support/refuse.h"
#include "training/selection/cross_validation.h"

namespace unisum {
namespace {

auto PenaltyOption(const TuneOptions& options) {
  return options.penalty == "l2"   ? &ProblemOptions::l2
         : options.penalty == "l1" ? &ProblemOptions::l1
                                   : &ProblemOptions::group_l1;
}

TrainOptions WithPenalty(const TuneOptions& options, double value) {
  TrainOptions training = options.training;
  training.problem.*PenaltyOption(options) = value;
  return training;
}

// Evenly spaced in the logarithm. For l2 the range is scikit-learn's, and else glmnet's.
std::vector<double> PathValues(const TuneOptions& options, const Shard& shard,
                               CrossValidation& validation) {
  std::vector<double> values = options.values;
  if (values.empty()) {
    const bool lasso = options.penalty != "l2";
    const double first =
        lasso ? validation.EmptyingPenalty() : 1e4 / static_cast<double>(shard.exposed_rows());
    const double fall = !lasso ? 1e-8 : shard.schema.features > shard.total_rows ? 1e-2 : 1e-4;
    const int length = options.path_length.value_or(20);
    for (int k = 0; k < length; ++k) values.push_back(first * std::pow(fall, k / (length - 1.0)));
  }
  std::ranges::sort(values, std::greater());
  values.erase(std::unique(values.begin(), values.end()), values.end());
  return values;
}

// Of equals, the one with the strongest penalty.
std::int64_t BestOf(const std::vector<PathPoint>& path, const std::string& metric) {
  const auto cost = [&](const PathPoint& point) {
    return metric == "accuracy" ? -point.accuracy->mean : point.loss.mean;
  };
  return std::ranges::min_element(path, {}, cost) - path.begin();
}

// The weakest penalties cost the most, and are of no use once the fits have begun to overfit.
bool IsPastItsBest(const std::vector<PathPoint>& path, const std::string& metric) {
  constexpr int kPatience = 4;
  const std::int64_t least = BestOf(path, "loss");
  const double rise = path.back().loss.mean - path[least].loss.mean;
  return std::ssize(path) > std::max(least, BestOf(path, metric)) + kPatience &&
         rise > 0.01 * std::abs(path[least].loss.mean);
}

// Whether a path that has reached its last value should go on.
bool IsStillFalling(const std::vector<PathPoint>& path, double releasing) {
  constexpr double kNotableFall = 1e-4;
  constexpr std::size_t kLongestPath = 200;
  const double loss = path.back().loss.mean;
  const bool falls = BestOf(path, "loss") + 1 == std::ssize(path) &&
                     path.end()[-2].loss.mean - loss > kNotableFall * std::abs(loss);
  return path.size() < kLongestPath && (falls || path.back().value > releasing);
}

std::vector<std::string> Doubts(const Tuning& tuning, const TuneOptions& options) {
  const PathPoint& best = tuning.path[tuning.best];
  std::vector<std::string> doubts;
  // A path that was free to go on has ended because the loss had stopped falling.
  const bool cut_short = !options.values.empty() || options.path_length;
  if (tuning.path.size() > 1 &&
      (tuning.best == 0 || (cut_short && tuning.best + 1 == std::ssize(tuning.path)))) {
    doubts.push_back(fmt::format("the best {0} is at an end of the path; try --values {1} {2:.3g}",
                                 options.penalty, tuning.best == 0 ? "above" : "below",
                                 best.value));
  }
  if (best.converged < options.folds && options.training.stopping.tol > 0) {
    doubts.push_back(fmt::format("at the best {}, {} of the {} fits stopped short of --tol",
                                 options.penalty, options.folds - best.converged, options.folds));
  }
  return doubts;
}

std::vector<PathPoint> WalkPath(Comm& comm, const Shard& shard, const TuneOptions& options,
                                const Callbacks& callbacks) {
  const ModelRecord model = Formulate(comm, shard, WithPenalty(options, 1).problem);
  Refuse(options.metric == "accuracy" && model.classes.empty(),
         "--metric accuracy needs classes, but the " + model.loss + " loss is for regression");
  const std::optional<Shard> rescaled = Rescaled(comm, shard, model.rescaling);
  CrossValidation validation(comm, rescaled ? *rescaled : shard, model, options, callbacks,
                             options.folds);

  const bool may_leave = options.values.empty() && !options.path_length;
  const CrossValidation::Scales scales = validation.FindScales();
  const double releasing = options.penalty != "l2" ? scales.releasing_l1 : scales.releasing_l2;
  std::vector<double> values = PathValues(options, shard, validation);
  std::vector<PathPoint> path;
  while (path.size() < values.size()) {
    const double value = values[path.size()];
    if (may_leave && !path.empty() && path.back().value <= releasing &&
        IsPastItsBest(path, options.metric)) {
      Tell(comm, callbacks.notice,
           "weaker penalties overfit; --path-length 20 tries them all the same");
      break;
    }
    path.push_back(validation.At(value));
    Tell(comm, callbacks.notice,
         fmt::format("{} = {:.3g}: held-out loss {:.6g}", options.penalty, value,
                     path.back().loss.mean));
    if (may_leave && path.size() == values.size() && path.size() > 1 &&
        IsStillFalling(path, releasing))
      values.push_back(value * values[1] / values[0]);
  }
  return path;
}

}  // namespace

void Validate(const TuneOptions& options) {
  CheckEach({.tuning = options});
  const TrainOptions& training = options.training;
  Refuse((training.problem.*PenaltyOption(options)).has_value(),
         "tune chooses --{} itself; give the candidates with --values, or tune the "
         "other with --penalty",
         options.penalty);
  Refuse(training.problem.chooses_l2, "tune takes no --l2 auto; it chooses the penalty itself");
  Refuse(options.path_length && !options.values.empty(),
         "give --values or --path-length, not both");
  Refuse(!training.problem.hidden.empty() || !training.problem.kind.empty(),
         "tune is for linear models; leave out --hidden and --problem");
  Refuse(!training.saving.checkpoint.empty() || !training.method.init.empty(),
         "tune takes neither --checkpoint nor --init");
  Validate(WithPenalty(options, 1));
}

Tuning Tune(const Dataset& data, const TuneOptions& options, const Callbacks& callbacks) {
  Validate(options);
  Comm& comm = data.cluster().team();
  Tuning tuning{.path = WalkPath(comm, data.shard(), options, callbacks)};
  tuning.best = BestOf(tuning.path, options.metric);
  for (const std::string& doubt : Doubts(tuning, options)) Tell(comm, callbacks.warning, doubt);
  tuning.refit = Train(data, WithPenalty(options, tuning.path[tuning.best].value), callbacks);
  return tuning;
}

}  // namespace unisum
