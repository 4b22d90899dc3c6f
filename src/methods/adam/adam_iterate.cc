#include "methods/adam/adam_iterate.h"

#include "support/refuse.h"

namespace unisum {

// Each is in a file of its own.
std::unique_ptr<Method> MakeServerSteps(const Context&, std::unique_ptr<AdamSchedule>);
std::unique_ptr<Method> MakeHolderSteps(const Context&, std::unique_ptr<AdamSchedule>);
std::unique_ptr<Method> MakeLocalSteps(const Context&, std::unique_ptr<AdamSchedule>);
std::unique_ptr<Method> MakeLowRankSteps(const Context&, std::unique_ptr<AdamSchedule>);

std::unique_ptr<Method> MakeAdamIterate(const Context& context,
                                        std::unique_ptr<AdamSchedule> schedule) {
  const ClusterOptions& cluster = context.options.cluster;
  if (cluster.low_rank) return MakeLowRankSteps(context, std::move(schedule));
  if ((cluster.exchange == "auto" ? context.resumed_exchange : cluster.exchange) == "local" &&
      !context.oracle.traits().has_dual) {
    Refuse(cluster.servers > 1,
           "the checkpoint is of --exchange local, where every rank has the whole model and the "
           "method's state; leave out --servers");
    return MakeLocalSteps(context, std::move(schedule));
  }
  if (context.oracle.HasSparseLayer(context.oracle.batch_size()) && cluster.servers <= 1 &&
      context.regulariser.smooth())
    return MakeHolderSteps(context, std::move(schedule));
  return MakeServerSteps(context, std::move(schedule));
}

}  // namespace unisum
