#include "methods/adam/adam_iterate.h"

#include "support/refuse.h"

namespace unisum {
namespace {

// The servers take each step on their slices, with the whole gradient of a batch.
class StepsOnServers final : public AdamIterate {
 public:
  StepsOnServers(const Context& context, AdamSteps::Basis basis)
      : AdamIterate(context, context.space, basis) {}

  void Start(const Vector& point) override {
    point_ = point;
    gradient_ = context_.space.Zero();
    adam_.Start();
  }

  void Advance(Schedule schedule) override {
    context_.oracle.MinibatchGradient(point_, gradient_);
    adam_.CentreGradient(gradient_);
    ++steps_;
    adam_.Take(steps_, schedule(steps_), gradient_, point_);
  }

  void Serialize(State& state) override {
    state("steps", steps_)("point", point_);
    adam_.ForEachMoment([&](const std::string& name, Vector& moment) { state(name, moment); });
  }
};

}  // namespace

// Each is in a file of its own.
std::unique_ptr<AdamIterate> MakeLocalSteps(const Context& context, AdamSteps::Basis basis);
std::unique_ptr<AdamIterate> MakeLowRankSteps(const Context& context, AdamSteps::Basis basis);

std::unique_ptr<AdamIterate> MakeAdamIterate(const Context& context, AdamSteps::Basis basis,
                                             bool prefers_local) {
  const ClusterOptions& cluster = context.options.cluster;
  if (cluster.low_rank) return MakeLowRankSteps(context, basis);
  const std::string& resumed = context.resumed_exchange;
  const bool by_default = resumed.empty() ? prefers_local : resumed == "local";
  if (cluster.exchange == "auto" ? !by_default : cluster.exchange != "local")
    return std::make_unique<StepsOnServers>(context, basis);
  Refuse(cluster.servers > 1,
         "the checkpoint is of --exchange local, where every rank has the whole model and the "
         "method's state; leave out --servers");
  return MakeLocalSteps(context, basis);
}

}  // namespace unisum
