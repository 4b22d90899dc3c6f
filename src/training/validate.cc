#include <fmt/format.h>

#include <cmath>

#include "formulation/make_problem.h"
#include "methods/aprox/choices.h"
#include "methods/common/average.h"
#include "methods/method_table.h"
#include "problems/losses/loss.h"
#include "problems/penalties/constraint.h"
#include "support/refuse.h"
#include "support/spec.h"
#include "training/suitability.h"
#include "unisum/errors.h"
#include "unisum/train.h"

namespace unisum {
namespace {

template <class Number>
void RequireAtLeast(const char* option, std::optional<Number> value, Number least) {
  if (value && !(*value >= least && std::isfinite(static_cast<double>(*value)))) {
    throw InputError(fmt::format("{} is {}; give a finite number of {} or more, such as {}", option,
                                 *value, least, least + 1));
  }
}

void RequirePositive(const char* option, std::optional<double> value) {
  if (value && !(*value > 0 && std::isfinite(*value))) {
    throw InputError(
        fmt::format("{} is {}; give a finite number above 0, or leave it out", option, *value));
  }
}

void CheckRanges(const TrainOptions& options) {
  RequireAtLeast("--l2", options.problem.l2, 0.0);
  RequirePositive("--risk-aversion", options.problem.risk_aversion);
  RequireAtLeast("--l1", options.problem.l1, 0.0);
  if (options.method.batch_size != MethodOptions::kFullBatch) {
    RequireAtLeast("--batch-size", options.method.batch_size, std::int64_t{1});
  }
  RequirePositive("--step", options.method.step);
  RequireAtLeast("--step-decay", options.method.step_decay, 0.0);
  RequirePositive("--diameter", options.method.diameter);
  RequirePositive("--epsilon", options.method.epsilon);
  RequireAtLeast("--check-every", options.stopping.check_every, std::int64_t{1});
  RequireAtLeast("--tol", std::optional(options.stopping.tol), 0.0);
  RequireAtLeast("--epochs", options.stopping.epochs, 0.0);
  RequireAtLeast("--iterations", options.stopping.iterations, std::int64_t{0});
  RequireAtLeast("--max-seconds", options.stopping.max_seconds, 0.0);
  const SavingOptions& saving = options.saving;
  RequirePositive("--checkpoint-every", saving.every_seconds);
  RequireAtLeast("--checkpoint-every", saving.every_iterations, std::int64_t{1});
  if (saving.checkpoint.empty() &&
      (saving.resume || saving.every_seconds || saving.every_iterations)) {
    throw InputError("--resume and --checkpoint-every need --checkpoint FILE");
  }
  if (saving.every_seconds && saving.every_iterations) {
    throw InputError("--checkpoint-every takes a time or a number of iterations, not both");
  }
  constexpr int kMostThreads = 1024;
  if (options.cluster.threads < 0 || options.cluster.threads > kMostThreads) {
    throw InputError(fmt::format("--threads is {}; give a number from 1 to {}",
                                 options.cluster.threads, kMostThreads));
  }
}

void CheckAbilities(const TrainOptions& options) {
  const MethodOptions& given = options.method;
  const MethodEntry method = FindMethod(given.name, ExpectedOutline(options.problem));
  const auto require = [&](bool asked, Ability ability, const std::string& what) {
    if (asked) RequireAbility(method, ability, what);
  };
  const bool whole = given.batch_size == MethodOptions::kFullBatch && method.Can(kWholeBatch);
  require(given.batch_size && !whole, kBatches, "--batch-size");
  require(given.step.has_value(), kStep, "--step");
  require(given.step_decay.has_value(), kStepDecay, "--step-decay");
  require(!given.average.empty(), kAverage, "--average");
  require(given.average == "step", kStepAverage, "--average step");
  require(given.diameter.has_value(), kDiameter, "--diameter");
  require(!given.aprox_model.empty(), kModels, "--aprox-model");
  require(!given.geometry.empty(), kModels, "--geometry");
  require(!given.mahalanobis.empty(), kModels, "a Mahalanobis matrix");
  require(!given.snapshot.empty(), kSnapshot, "--snapshot");
  require(given.epsilon.has_value(), kEpsilon, "--epsilon");

  const ProblemOptions& problem = options.problem;
  const bool local = options.cluster.exchange == "local";
  require(local, kLocal, "--exchange local");
  require(!problem.loss.empty() && !TraitsOfLoss(problem.loss).smooth, kKinks,
          "--loss " + problem.loss + ", which is not smooth");
  require(problem.l1 > 0, kL1, "--l1");
  require(!problem.constraint.empty(), kConstraint, "--constraint");
  if (!local && given.name != "sdca") return;
  if (!problem.constraint.empty() ||
      problem.l2.value_or(problem.l1 && !problem.chooses_l2 ? 0 : 1) == 0) {
    throw InputError(fmt::format(
        "{} takes dual steps, which need --l2 above 0 and no --constraint; --method auto with "
        "--exchange sync needs neither",
        local ? "--exchange local" : "--method sdca"));
  }
  if (local && given.batch_size) {
    throw InputError("--exchange local steps row by row; use --batch-size with --exchange sync");
  }
}

void CheckCluster(const TrainOptions& options) {
  const ClusterOptions& cluster = options.cluster;
  const MethodOptions& given = options.method;
  const MethodEntry& method = FindMethod(given.name);
  RequireAtLeast("--servers", std::optional(cluster.servers), 0);
  RequireAtLeast("--staleness", cluster.staleness, std::int64_t{0});
  const bool async = cluster.exchange == "async";
  Refuse(cluster.staleness && !async, "--staleness needs --exchange async");
  if (async) {
    RequireAbility(method, kAsync, "--exchange async");
    Refuse(given.batch_size == MethodOptions::kFullBatch,
           "--exchange async takes each batch from one worker; give a --batch-size, or use "
           "--exchange sync");
    Refuse(method.Can(kModels) && given.aprox_model != "linear",
           "--exchange async brings stale losses, which only --aprox-model linear does without");
  }
  if (cluster.servers <= 1) return;
  Refuse(async, "--servers needs --exchange sync or local; with async, leave it out");
  Refuse(method.Can(kWholeModel) || !given.mahalanobis.empty(),
         fmt::format("--method {}{} needs the whole model on one server; leave out --servers, or "
                     "use --method auto",
                     given.name, given.mahalanobis.empty() ? "" : " with a Mahalanobis matrix"));
}

void RequireOneOf(const char* option, const std::string& value,
                  std::initializer_list<std::string_view> names) {
  struct Choice {
    std::string_view usage;
  };
  std::vector<Choice> choices;
  for (const std::string_view name : names) choices.push_back({name});
  Spec spec(option, value);
  spec.FindIn(choices);
  spec.ExpectNumbers(0, 0);
}

}  // namespace

void Validate(const TrainOptions& options) {
  CheckProblemOptions(options.problem);
  Validate(options, ExpectedOutline(options.problem));
}

void Validate(const TrainOptions& options, const Outline& outline) {
  RequireOneOf("--exchange", options.cluster.exchange, {"auto", "sync", "local", "async"});
  if (!options.method.snapshot.empty())
    RequireOneOf("--snapshot", options.method.snapshot, {"last", "random"});
  if (!options.problem.loss.empty()) TraitsOfLoss(options.problem.loss);
  MakeConstraint(options.problem.constraint);
  static_cast<void>(AverageRule(options.method.average));
  CheckRanges(options);
  CheckSuitability(options, outline);
  CheckAbilities(options);
  CheckAproxChoices(options);
  CheckCluster(options);
}

}  // namespace unisum
