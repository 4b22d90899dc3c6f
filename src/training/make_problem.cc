#include "training/make_problem.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "data/input_limits.h"
#include "problems/composite/built_in.h"
#include "problems/linear_problem.h"
#include "problems/network/network_problem.h"
#include "support/agreement.h"
#include "unisum/errors.h"

namespace unisum {
namespace {

// The coordinator keeps a dozen vectors or so, and a worker three.
void RequireRoomForNetwork(Team& team, const ModelRecord& model) {
  const auto parameters = static_cast<double>(model.size());
  const double vectors = team.is_coordinator() ? 14 : 3;
  const double bytes = vectors * sizeof(double) * parameters + Network::Bytes(model.layers());
  const auto limit = static_cast<double>(MemoryLimit());
  if (bytes <= limit) return;
  throw InputError(fmt::format(
      "--hidden {} on {} features makes {} parameters, which need about {:.0f} GB to train, and "
      "this machine has {:.0f} GB; use narrower layers or fewer features",
      fmt::join(model.hidden, ","), model.schema.features, model.size(), bytes / 1e9, limit / 1e9));
}

void RequireRoomForWeights(const Shard& shard, const ModelRecord& model) {
  const auto bytes = static_cast<double>(model.size()) * kModelBytesPerFeature;
  const auto limit = static_cast<double>(MemoryLimit());
  if (bytes <= limit) return;
  throw InputError(
      fmt::format("{}: {} features for {} outputs need about {:.3g} GB to train, and this machine "
                  "has {:.3g} GB; "
                  "use fewer features or classes, or for a table a lower --hash-bits",
                  shard.source, model.schema.features, model.outputs, bytes / 1e9, limit / 1e9));
}

}  // namespace

std::unique_ptr<Problem> MakeProblem(Team& team, const Shard& shard, const ModelRecord& model,
                                     ProblemParts parts) {
  if (model.loss == kMeanVariance)
    return MakeMeanVariance(team, shard, std::move(parts.weights), model.risk_aversion,
                            parts.levels);
  if (model.loss == kPolicyEvaluation)
    return MakePolicyEvaluation(team, shard, std::move(parts.weights), model.discount);
  std::unique_ptr<Loss> loss = MakeLoss(model.loss, static_cast<int>(model.classes.size()));
  if (!model.hidden.empty()) {
    Together(team, [&] { RequireRoomForNetwork(team, model); });
    const NetworkPlan plan{model.layers(), ActivationNamed(model.activation), model.has_intercept,
                           parts.seed, parts.threads};
    return std::make_unique<NetworkProblem>(team, shard, std::move(loss), std::move(parts.weights),
                                            plan);
  }
  Together(team, [&] { RequireRoomForWeights(shard, model); });
  return std::make_unique<LinearProblem>(shard, std::move(loss), std::move(parts.weights),
                                         model.has_intercept, parts.threads);
}

}  // namespace unisum
