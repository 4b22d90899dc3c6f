#include "formulation/formulation.h"

#include "problems/composite/built_in.h"
#include "problems/linear/linear_problem.h"
#include "problems/network/network_problem.h"

namespace unisum {

std::unique_ptr<Problem> MakeProblem(Comm& comm, const Shard& shard, const ModelRecord& model,
                                     ProblemParts parts) {
  if (model.loss == kMeanVariance)
    return MakeMeanVariance(comm, {shard, std::move(parts.weights), parts.threads},
                            model.risk_aversion, parts.levels);
  if (model.loss == kPolicyEvaluation)
    return MakePolicyEvaluation(comm, {shard, std::move(parts.weights), parts.threads},
                                model.discount);
  std::unique_ptr<Loss> loss = MakeLoss(model.loss, static_cast<int>(model.classes.size()));
  if (!model.hidden.empty()) {
    const NetworkPlan plan{model.layers(), ActivationNamed(model.activation), model.has_intercept,
                           parts.seed, parts.threads};
    return std::make_unique<NetworkProblem>(comm, shard, std::move(loss), std::move(parts.weights),
                                            plan);
  }
  return std::make_unique<LinearProblem>(shard, parts.renumbered.value_or(shard.matrix),
                                         std::move(loss), std::move(parts.weights),
                                         model.has_intercept, parts.threads);
}

ProblemTraits ExpectedTraits(const ProblemOptions& options) {
  if (!options.kind.empty())
    return options.kind == kMeanVariance ? kMeanVarianceTraits : kPolicyEvaluationTraits;
  return options.hidden.empty() ? LinearProblem::kTraits
                                : NetworkProblem::TraitsFor(options.activation == "elu");
}

}  // namespace unisum
