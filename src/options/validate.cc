#include <fmt/format.h>
#include <fmt/ranges.h>

#include "formulation/formulation.h"
#include "methods/aprox/models.h"
#include "methods/method_table.h"
#include "options/option.h"
#include "problems/losses/loss.h"
#include "problems/penalties/constraint.h"
#include "storage/model_record.h"
#include "support/function_ref.h"
#include "support/refuse.h"
#include "unisum/errors.h"
#include "unisum/train.h"

namespace unisum {
namespace {

void CheckProblem(const ProblemOptions& options) {
  Refuse(options.kind != kMeanVariance && (options.risk_aversion || options.levels),
         "--risk-aversion and --levels need --problem mean-variance");
  Refuse(options.kind != kPolicyEvaluation && options.discount,
         "--discount needs --problem policy-evaluation");
  Refuse(!options.kind.empty() &&
             !(options.loss.empty() && options.class_weight.empty() && options.hidden.empty()),

         "--problem {} has its own objective; leave out --loss, --class-weight and --hidden",
         options.kind);
  Refuse(!options.kind.empty() && options.standardize,
         "--standardize would change the meaning of --problem " + options.kind);
  Refuse(options.chooses_l2 && options.l2, "give --l2 a number or auto, not both");
  Refuse(options.chooses_l2 && !(options.hidden.empty() && options.kind.empty()),
         "--l2 auto is for linear models; with --hidden or --problem, give a number");
  Refuse(options.hidden.empty() && !options.activation.empty(), "--activation needs --hidden");
}

void CheckPenalties(const ProblemOptions& options, const ProblemTraits& traits) {
  Refuse(!options.groups.empty() && !options.group_l1, "--groups needs --group-l1");
  const char* const asked = options.group_l1                   ? "--group-l1"
                            : !options.bounds.empty()          ? "--bounds"
                            : !options.penalty_factors.empty() ? "--penalty-factors"
                                                               : nullptr;
  if (asked == nullptr) return;
  Refuse(!traits.has_dual, "{} is for linear models, which {} is not", asked, traits.name);
  Refuse(!MakeConstraint(options.constraint)->bounds(),
         "{} goes with --constraint box or nonnegative, but not with {}", asked,
         options.constraint);
}

void CheckErrors(const ProblemOptions& options, const ProblemTraits& traits) {
  if (options.standard_errors.empty()) return;
  Refuse(!traits.has_dual, "--standard-errors is for linear models, which {} is not", traits.name);
  Refuse(options.l1 > 0 || options.group_l1 > 0,
         "--standard-errors has no meaning under {}, which chooses the features by the same rows; "
         "leave out one of the two",
         options.l1 > 0 ? "--l1" : "--group-l1");
  Refuse(!MakeConstraint(options.constraint)->bounds(),
         "--standard-errors has no meaning under --constraint {}, which ties the weights together",
         options.constraint);
}

void CheckSaving(const SavingOptions& saving) {
  Refuse(saving.checkpoint.empty() &&
             (saving.resume || saving.every_seconds || saving.every_iterations),
         "--resume and --checkpoint-every need --checkpoint FILE");
  Refuse(saving.every_seconds && saving.every_iterations,
         "--checkpoint-every takes a time or a number of iterations, not both");
}

// Names the methods that would do.
void RequireOfMethod(const MethodEntry& method, FunctionRef<bool(const MethodEntry&)> honours,
                     std::string_view what) {
  if (honours(method)) return;
  std::vector<std::string_view> able;
  for (const MethodEntry& other : MethodTable()) {
    if (honours(other) && !other.only_composite()) able.push_back(other.usage);
  }
  throw InputError(fmt::format("--method {} cannot honour {}; use it with --method {}",
                               method.usage, what, fmt::join(able, ", ")));
}

void CheckAbilities(const AllOptions& all, const ProblemTraits& traits) {
  const TrainOptions& options = all.training;
  const MethodOptions& given = options.method;
  const MethodEntry method = FindMethod(given.name, traits);
  const auto require = [&](bool asked, Ability ability, const std::string& what) {
    RequireOfMethod(
        method, [&](const MethodEntry& one) { return !asked || one.Can(ability); }, what);
  };
  require(given.average == "step" && method.Can(kAverage), kStepAverage, "--average step");
  for (const Option& option : EveryOption()) {
    const auto honours = [&](const MethodEntry& one) { return option.methods()(one, given); };
    if (option.methods() && option.IsGiven(all)) RequireOfMethod(method, honours, option.name());
  }
  require(options.cluster.exchange == "async", kAsync, "--exchange async");

  const ProblemOptions& problem = options.problem;
  const bool local = options.cluster.exchange == "local" && traits.has_dual;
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
  Refuse(problem.group_l1 || !problem.bounds.empty() || !problem.penalty_factors.empty(),
         "--exchange local takes dual steps, which need the same penalty on every weight; use "
         "--exchange sync");
  Refuse(local && given.batch_size,
         "--exchange local steps row by row; use --batch-size with --exchange sync");
}

// For the two ways in which every rank steps on a whole model of its own.
void CheckReplicas(const TrainOptions& options, const ProblemTraits& traits) {
  const ClusterOptions& cluster = options.cluster;
  const bool local = cluster.exchange == "local" && !traits.has_dual;
  Refuse(cluster.local_steps && !local,
         "--local-steps needs --exchange local, and a network or a program's own sum");
  if (!local && !cluster.low_rank) return;
  const char* const asked = local ? "--exchange local" : "--low-rank";
  Refuse(traits.has_dual, "--low-rank is for a network or a program's own sum; leave it out");
  Refuse(
      traits.compositional,
      "{} needs a mean over rows, which a compositional problem is not; use plain --exchange sync",
      asked);
  Refuse(cluster.low_rank && (local || cluster.exchange == "async"),
         "--low-rank compresses the gradients of --exchange sync; leave out one of the two");
  // On any other problem than a network, auto takes no minibatch steps.
  const auto honours = [&](const MethodEntry& one) {
    return one.Can(kReplicas) && FindMethod(std::string(one.usage), traits).Can(kBatches);
  };
  RequireOfMethod(FindMethod(options.method.name), honours, asked);
  Refuse(cluster.servers > 1,
         "with {} every rank has the whole model and the method's state; leave out --servers",
         asked);
}

void CheckCluster(const TrainOptions& options) {
  const ClusterOptions& cluster = options.cluster;
  const MethodOptions& given = options.method;
  const MethodEntry& method = FindMethod(given.name);

  const bool async = cluster.exchange == "async";
  Refuse(cluster.staleness && !async, "--staleness needs --exchange async");
  if (async) {
    Refuse(given.batch_size == MethodOptions::kFullBatch,
           "--exchange async takes each batch from one worker; give a --batch-size, or use "
           "--exchange sync");
    Refuse(method.Can(kModels) && given.aprox_model != "linear",
           "--exchange async brings stale losses, which only --aprox-model linear does without");
  }
  if (cluster.servers <= 1) return;
  Refuse(async, "--servers needs --exchange sync or local; with async, leave it out");
  Refuse(options.problem.group_l1 > 0,
         "--group-l1 needs each group on one server; leave out --servers");
  Refuse(method.Can(kWholeModel) || !given.mahalanobis.empty(),
         "--method {}{} needs the whole model on one server; leave out --servers, or "
         "use --method auto",
         given.name, given.mahalanobis.empty() ? "" : " with a Mahalanobis matrix");
}

}  // namespace

void Validate(const TrainOptions& options) { Validate(options, ExpectedTraits(options.problem)); }

void Validate(const TrainOptions& options, const ProblemTraits& traits) {
  const AllOptions all{.training = options};
  CheckEach(all);
  CheckProblem(options.problem);
  CheckPenalties(options.problem, traits);
  CheckErrors(options.problem, traits);
  CheckSaving(options.saving);
  CheckSuitability(options, traits);
  CheckReplicas(options, traits);
  CheckAbilities(all, traits);
  CheckAproxChoices(options);
  CheckCluster(options);
}

}  // namespace unisum
