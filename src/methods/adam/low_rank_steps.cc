#include "cluster/exchange/low_rank_sum.h"
#include "methods/adam/replicated_iterate.h"
#include "support/refuse.h"

namespace unisum {
namespace {

// Synchronous steps on compressed gradients, with error feedback: what the factors leave out of a
// worker's gradient is added to its next. Every rank gets the same sum, and takes the same step.
class LowRankSteps final : public ReplicatedIterate {
 public:
  LowRankSteps(const Context& context, std::unique_ptr<AdamSchedule> schedule, int rank)
      : ReplicatedIterate(context, std::move(schedule), /*stride=*/1, ReplicaState::Kind::kSame),
        add_up_(context.coordinator, context.problem.Matrices(), space().size(), rank,
                context.options.method.seed) {
    state_.Keep("directions", add_up_.directions(), ReplicaState::Kind::kSame);
    state_.Keep("error", error_, ReplicaState::Kind::kSum);
  }

 private:
  void StartReplica() override { error_ = space().Zero(); }
  std::int64_t BytesPerIteration() const override { return add_up_.bytes(); }

  // The factors are of the gradient in Adam's basis, or they would neglect the small features.
  Visited Take(const Steps& steps) override {
    const std::int64_t size = context_.oracle.batch_size();
    const Rows rows = sampler_.Draw({steps.first_batch, size});
    Visited visited{.rows = std::ssize(rows)};
    context_.coordinator.Guard([&] {
      visited.loss = context_.problem.SetGradient(rows, Span(point_), 1 / static_cast<double>(size),
                                                  Span(gradient_));
    });
    adam_.CentreGradient(gradient_);
    const Vector& units = adam_.units();
    units.size() > 0 ? error_ += gradient_.cwiseProduct(units) : error_ += gradient_;
    add_up_(error_, gradient_);
    if (units.size() > 0) gradient_.array() /= units.array();
    adam_.Take(steps.first, steps.lengths[0], gradient_, point_);
    return visited;
  }

  LowRankSum add_up_;
  Vector error_;
};

}  // namespace

std::unique_ptr<Method> MakeLowRankSteps(const Context& context,
                                         std::unique_ptr<AdamSchedule> schedule) {
  Refuse(context.problem.Matrices().empty(),
         "--low-rank compresses matrices, and the sum names none; give their shapes as `matrices`");
  return std::make_unique<LowRankSteps>(context, std::move(schedule),
                                        context.options.cluster.low_rank.value_or(1));
}

}  // namespace unisum
