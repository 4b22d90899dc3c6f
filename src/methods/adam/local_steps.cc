#include <algorithm>
#include <cmath>

#include "cluster/exchange/narrow_sum.h"
#include "methods/adam/replicated_iterate.h"

namespace unisum {
namespace {

// A merge then costs less than its steps on 100 Mbit, and a short run still has dozens of merges.
constexpr int kLocalSteps = 50;
// The paper's.
constexpr double kOuterStep = 0.7;
constexpr double kOuterMomentum = 0.9;

// Douillard and others, "DiLoCo: distributed low-communication training of language models". From
// the common point x each worker takes Adam's steps on its own rows, with moments of its own, and
// ends at x_i. Their mean move then stands for a gradient in Nesterov's method:
//
//     d = the mean over all rows of x_i - x;   v = momentum v + d;   x += step (d + momentum v)
class LocalSteps final : public ReplicatedIterate {
 public:
  LocalSteps(const Context& context, std::unique_ptr<AdamSchedule> schedule)
      : ReplicatedIterate(context, std::move(schedule),
                          context.options.cluster.local_steps.value_or(kLocalSteps),
                          ReplicaState::Kind::kMean),
        add_up_(context.coordinator) {
    state_.Keep("velocity", velocity_, ReplicaState::Kind::kSame);
  }

  const char* exchange() const override { return "local"; }

 private:
  // A move is mostly noise, so its eight leading bits say all that there is to say.
  using Wire = Eigen::bfloat16;

  void StartReplica() override { velocity_ = space().Zero(); }
  std::int64_t BytesPerIteration() const override { return point_.size() * sizeof(Wire); }

  Visited Take(const Steps& steps) override {
    Visited visited;
    own_point_ = point_;
    if (state_.share() > 0) context_.coordinator.Guard([&] { visited = TakeAlone(steps); });
    Merge();
    return visited;
  }

  Visited TakeAlone(const Steps& steps) {
    const int rank = context_.coordinator.comm().rank();
    const std::int64_t size = std::max<std::int64_t>(
        1, std::llround(state_.share() * static_cast<double>(context_.oracle.batch_size())));
    Visited visited;
    for (std::int64_t i = 0; i < std::ssize(steps.lengths); ++i) {
      const Rows rows = sampler_.DrawOwn({steps.first_batch + i, size}, rank);
      visited.rows += std::ssize(rows);
      visited.loss += context_.problem.SetGradient(
          rows, Span(own_point_), 1 / static_cast<double>(rows.size()), Span(gradient_));
      adam_.CentreGradient(gradient_);
      adam_.Take(steps.first + i, steps.lengths[i], gradient_, own_point_);
    }
    return visited;
  }

  void Merge() {
    Vector& move = gradient_;
    move = state_.share() * (own_point_ - point_);
    adam_.ShiftBiases(+1, move);
    add_up_(Span(move));
    adam_.ShiftBiases(-1, move);
    velocity_ = kOuterMomentum * velocity_ + move;
    point_ += kOuterStep * (move + kOuterMomentum * velocity_);
    adam_.regulariser().Project(point_);
  }

  Vector own_point_;
  Vector velocity_;
  NarrowSum<Wire> add_up_;
};

}  // namespace

std::unique_ptr<Method> MakeLocalSteps(const Context& context,
                                       std::unique_ptr<AdamSchedule> schedule) {
  return std::make_unique<LocalSteps>(context, std::move(schedule));
}

}  // namespace unisum
