#include "formulation/formulation.h"

#include <fmt/format.h>

#include "data/input_limits.h"
#include "data/load/memory_budget.h"
#include "methods/method_table.h"
#include "oracle/oracle.h"
#include "problems/network/network.h"
#include "problems/penalties/constraint.h"
#include "support/agreement.h"
#include "support/refuse.h"

namespace unisum {
namespace {

int ServerCount(const Comm& comm, const ClusterOptions& options, int unless_given) {
  const bool alone = comm.size() == 1;
  Refuse(options.servers > comm.size(),
         "--servers is {}, but there {} only {} rank{}; start more with mpirun -n", options.servers,
         alone ? "is" : "are", comm.size(), alone ? "" : "s");
  return std::min(options.servers > 0 ? options.servers : unless_given, KeyMap::kMostServers);
}

bool NeedsOneServer(const Comm& comm, const Shard& shard, const ModelRecord& model,
                    const TrainOptions& options) {
  const bool dedicated_coordinator = shard.deal.holders() < comm.size();
  return dedicated_coordinator || options.cluster.exchange == "async" ||
         !options.method.mahalanobis.empty() || model.by_feature.group_l1 > 0;
}

bool IsWorthRenumbering(const Comm& comm, const Shard& shard, const ModelRecord& model,
                        const TrainOptions& options, int threads) {
  const MatrixView& matrix = shard.matrix;
  if (!matrix.sparse() || matrix.columns <= Oracle::kOverheadInKeys) return false;
  if (comm.size() > 1) return true;
  // Dual steps need the keys' heats to merge the threads' copies, and on tall rows to be chosen.
  const bool may_take_dual_steps = FindMethod(options.method.name).Can(kLocal) && model.l2 > 0;
  if (may_take_dual_steps && (threads > 1 || matrix.columns <= matrix.rows)) return true;
  // Else the copy of the indices pays only if the vectors over the whole width would outweigh it.
  return matrix.columns * kModelBytesPerFeature >
         matrix.stored_values() * std::int64_t{sizeof(Column)};
}

// A worker has a point and a sum, and each further thread a sum or a copy.
void RequireBudget(Comm& comm, const Shard& shard, const KeyMap& keys, std::int64_t features,
                   int threads) {
  const std::int64_t owned = features / keys.servers();
  const int worker_vectors = (comm.size() > 1 ? 2 : 0) + threads - 1;
  const double own =
      static_cast<double>(owned * kModelBytesPerFeature +
                          keys.held().keys * worker_vectors * std::int64_t{sizeof(double)}) *
      keys.whole().key_size;
  const double most = MaxOverRanks(comm, own);
  const std::string subject = fmt::format(
      "{}: the weights and the method's state for {} features and {} outputs, on {} --servers,",
      shard.source, features, keys.whole().key_size, keys.servers());
  Together(comm, [&] { RequireMemoryForKeys(comm, subject, most, keys.servers()); });
}

void RequireMemoryForWhole(const Shard& shard, const ModelRecord& model) {
  RequireMemory(static_cast<double>(model.size()) * kModelBytesPerFeature,
                fmt::format("{}: {} features for {} outputs", shard.source, model.schema.features,
                            model.outputs),
                "every rank holds all of this model, so use fewer features or classes");
}

// The coordinator keeps a dozen vectors or so, and a worker three, unless it takes steps too.
void RequireMemoryForNetwork(const Comm& comm, const Shard& shard, const ModelRecord& model,
                             const ClusterOptions& options) {
  const bool replicas = options.exchange == "local" || options.low_rank ||
                        (shard.matrix.sparse() && options.servers <= 1);
  const auto parameters = static_cast<double>(model.size());
  const double vectors = comm.is_coordinator() ? (replicas ? 17 : 14) : (replicas ? 11 : 3);
  RequireMemory(vectors * sizeof(double) * parameters + Network::Bytes(model.layers()),
                fmt::format("--hidden {} on {} features makes {} parameters, which",
                            fmt::join(model.hidden, ","), model.schema.features, model.size()),
                "use narrower layers or fewer features");
}

Shape ShapeOf(const ModelRecord& model) {
  const std::int64_t features = model.schema.features;
  if (model.is_linear()) return {features + 1, model.outputs, features};
  if (model.hidden.empty()) return {features, 1, features};
  return {model.size(), 1, model.layers().weights()};
}

}  // namespace

KeyMap MapWholeModel(const Comm& comm, const Shape& whole, const ClusterOptions& options) {
  return {comm, whole, ServerCount(comm, options, 1)};
}

KeyMap MapKeys(Comm& comm, const Shard& shard, const ModelRecord& model,
               const TrainOptions& options, int threads) {
  if (!model.is_linear() || !IsWorthRenumbering(comm, shard, model, options, threads)) {
    Together(comm, [&] {
      model.hidden.empty() ? RequireMemoryForWhole(shard, model)
                           : RequireMemoryForNetwork(comm, shard, model, options.cluster);
    });
    return MapWholeModel(comm, ShapeOf(model), options.cluster);
  }

  const int servers = ServerCount(comm, options.cluster,
                                  NeedsOneServer(comm, shard, model, options) ? 1 : comm.size());
  KeyMap keys(comm, shard.matrix, model.outputs, threads, servers);
  const bool needs_every_key = !MakeConstraint(model.constraint)->holds_zero() ||
                               !model.by_feature.hold_zero() || !options.method.mahalanobis.empty();
  const std::int64_t features = needs_every_key ? model.schema.features : keys.keys_in_use();
  RequireBudget(comm, shard, keys, features, threads);
  if (needs_every_key) keys.AdoptEveryKey(comm);
  return keys;
}

}  // namespace unisum
