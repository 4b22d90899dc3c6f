#include "methods/adam_steps.h"
#include "methods/average.h"
#include "methods/scales.h"
#include "methods/step_schedule.h"

namespace unisum {
namespace {

class Adam final : public Method {
 public:
  explicit Adam(const Context& context)
      : context_(context),
        adam_(context),
        schedule_(context, StepSchedule::Default::kRootOfEpochs),
        rule_(context.options.method.average) {}

  void Start(const Vector& point) override {
    schedule_.Start([&] {
      return context_.family() == Family::kNetwork ? 1e-3
                                                   : 0.05 * ScaleAt(context_, point).distance;
    });
    point_ = point;
    gradient_ = context_.space.Zero();
    adam_.Start();
    if (rule_.averages()) average_.Start(point);
  }

  void Step() override {
    const double step = schedule_(++steps_);
    context_.oracle.MinibatchGradient(point_, gradient_);
    adam_.Take(steps_, step, gradient_, point_);
    if (rule_.averages()) average_.Add(context_.space, point_, rule_.Weight(steps_, step));
  }

  const Vector& Result() override { return rule_.averages() ? average_.mean() : point_; }

  void Serialize(State& state) override {
    state("steps", steps_)("schedule", schedule_)("point", point_)("average", average_);
    adam_.Serialize(state);
  }

 private:
  const Context& context_;
  AdamSteps adam_;
  StepSchedule schedule_;
  AverageRule rule_;
  Average average_;
  Vector point_;
  Vector gradient_;
  std::int64_t steps_ = 0;
};

}  // namespace

std::unique_ptr<Method> MakeAdam(const Context& context) { return std::make_unique<Adam>(context); }

}  // namespace unisum
