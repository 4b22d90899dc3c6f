#include "methods/adam/adam_iterate.h"
#include "methods/common/average.h"

namespace unisum {
namespace {

// The servers take each step on their slices, with the oracle's gradient.
class ServerSteps final : public AdamIterate {
 public:
  ServerSteps(const Context& context, std::unique_ptr<AdamSchedule> schedule)
      : AdamIterate(context, std::move(schedule)),
        adam_(context.problem, context.regulariser, schedule_->basis(),
              context.exchange.map().first_owned()) {}

  void Step() override {
    context_.oracle.MinibatchGradient(point_, gradient_);
    adam_.CentreGradient(gradient_);
    ++steps_;
    adam_.Take(steps_, schedule_->Length(steps_), gradient_, point_);
    if (schedule_->averages()) average_.Add(context_.space, point_, schedule_->Weight(steps_));
  }

  const Vector& Result() override { return schedule_->averages() ? average_.mean() : point_; }

  bool Recognises(State& state) override { return adam_.Recognises(state); }

 private:
  void StartAt(const Vector& point) override {
    point_ = point;
    gradient_ = context_.space.Zero();
    adam_.Start();
    if (schedule_->averages()) average_.Start(point);
  }

  void SerializeVectors(State& state) override {
    state("point", point_)("average", average_);
    adam_.ForEachMoment([&](const std::string& name, Vector& moment) { state(name, moment); });
  }

  AdamSteps adam_;
  Vector point_;
  Vector gradient_;
  Average average_;
};

}  // namespace

std::unique_ptr<Method> MakeServerSteps(const Context& context,
                                        std::unique_ptr<AdamSchedule> schedule) {
  return std::make_unique<ServerSteps>(context, std::move(schedule));
}

}  // namespace unisum
