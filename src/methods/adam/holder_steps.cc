#include <utility>

#include "cluster/exchange/layer_swap.h"
#include "methods/adam/adam_iterate.h"
#include "methods/adam/deferred_steps.h"
#include "support/refuse.h"

namespace unisum {
namespace {

// For a network of sparse rows. Adam moves every weight in every step, which costs far more than
// the gradient. So each rank steps only on the part of the network that its rows use. The holders
// of a weight get the same gradient, and their copies stay the same.
//
// A lone server leads them. Its checkpoints have whole vectors, as those of ServerSteps do.
class HolderSteps final : public AdamIterate {
 public:
  HolderSteps(const Context& context, std::unique_ptr<AdamSchedule> schedule)
      : AdamIterate(context, std::move(schedule)),
        held_(context.coordinator.comm(), *context.problem.network()),
        network_(*context.problem.network(), held_),
        centred_(network_.standards().Centred()),
        space_(network_.traits().shape, context.space.threads()),
        deferred_(network_, context.regulariser.On(space_), schedule_->basis(),
                  schedule_->averages()),
        sampler_(network_, context.options.method.seed),
        swap_(context.coordinator, held_, network_.layers().front()) {
    vectors_.push_back({"point", &deferred_.point()});
    if (schedule_->averages()) vectors_.push_back({"average.mean", &deferred_.mean()});
    returned_ = vectors_.size() - 1;
    deferred_.adam().ForEachMoment([&](const std::string& name, Vector& moment) {
      vectors_.push_back({name, &moment});
    });
  }

  void Step() override {
    const Batch batch = context_.oracle.NextBatch();
    context_.oracle.effort().rows_visited += batch.size;
    ++steps_;
    const double weight = schedule_->averages() ? schedule_->Weight(steps_) : 0;
    total_weight_ += weight;
    step_(
        {steps_, batch.number, schedule_->Length(steps_), weight > 0 ? weight / total_weight_ : 0});
    result_is_stale_ = true;
  }

  const Vector& Result() override {
    if (std::exchange(result_is_stale_, false)) gather_(returned_, {}, Span(result_));
    return result_;
  }

  bool Recognises(State& state) override { return deferred_.adam().Recognises(state); }

 private:
  struct Named {
    std::string name;
    Vector* held;
  };
  struct Request {
    std::int64_t step;
    std::int64_t batch;
    double length;
    double share_of_mean;
  };

  void StartAt(const Vector& point) override {
    start_({}, Span(point));
    context_.space.Resize(result_);
    total_weight_ = 0;
    result_is_stale_ = true;
  }

  void AnswerStart(In point, Out /*out*/) {
    Vector own = space_.Zero();
    held_.Select(point, Span(own));
    deferred_.Start(std::move(own));
    gradient_ = space_.Zero();
  }

  void AnswerStep(const Request& request) {
    const Batch batch{request.batch, context_.oracle.batch_size()};
    const Rows rows = sampler_.Draw(batch);
    touched_.Clear(network_.matrix().columns);
    touched_.Add(centred_);
    touched_.AddKeysOf(network_.matrix(), rows);
    deferred_.CatchUp(touched_.keys());
    network_.AddScaledGradient(rows, Span(deferred_.point()), 1 / static_cast<double>(batch.size),
                               Span(gradient_));
    swap_(touched_, Span(gradient_));
    deferred_.Take(request.step, request.length, request.share_of_mean, touched_.keys(), gradient_);
  }

  // The caller may still be using the result, so these pass through a vector of their own.
  void SerializeVectors(State& state) override {
    Vector whole(context_.space.size());
    for (std::size_t which = 0; which < vectors_.size(); ++which) {
      if (!state.loading()) gather_(which, {}, Span(whole));
      state(vectors_[which].name, whole);
      Refuse(whole.size() != context_.space.size(),
             "the checkpoint is of another run: its {} has {} numbers, and this run's has {}",
             vectors_[which].name, whole.size(), context_.space.size());
      if (state.loading()) scatter_(which, Span(whole));
    }
    Vector none;
    if (!schedule_->averages()) state("average.mean", none);
    state("average.total_weight", total_weight_);
  }

  void AnswerGather(const std::size_t& which, In /*in*/, Out whole) {
    deferred_.CatchUp();
    held_.PlaceOwned(Span(*vectors_[which].held), whole);
  }
  void AnswerScatter(const std::size_t& which, In whole, Out /*out*/) {
    held_.Select(whole, Span(*vectors_[which].held));
  }

  HeldFeatures held_;
  NetworkProblem network_;
  std::vector<Column> centred_;
  Space space_;
  DeferredSteps deferred_;
  BatchSampler sampler_;
  LayerSwap swap_;
  KeySet touched_;
  Vector gradient_;  // 0 between steps.
  std::vector<Named> vectors_;
  std::size_t returned_;  // Which of them is the result.

  // On the server.
  double total_weight_ = 0;
  Vector result_;
  bool result_is_stale_ = true;

  Query<> start_{context_.coordinator, this, &HolderSteps::AnswerStart};
  Query<Request> step_{context_.coordinator, this, &HolderSteps::AnswerStep};
  Query<std::size_t> gather_{context_.coordinator, this, &HolderSteps::AnswerGather};
  Query<std::size_t> scatter_{context_.coordinator, this, &HolderSteps::AnswerScatter};
};

}  // namespace

std::unique_ptr<Method> MakeHolderSteps(const Context& context,
                                        std::unique_ptr<AdamSchedule> schedule) {
  return std::make_unique<HolderSteps>(context, std::move(schedule));
}

}  // namespace unisum
