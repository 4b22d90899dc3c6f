#include "methods/adam/adam_steps.h"
#include "methods/common/average.h"
#include "methods/common/smoothness.h"
#include "methods/common/step_schedule.h"

namespace unisum {
namespace {

// By default the noise is calmed by a fading step, or with the problem's own step by a mean of the
// points.
class Adam final : public Method {
 public:
  explicit Adam(const Context& context)
      : context_(context),
        adam_(context),
        schedule_(context, own_step() ? StepSchedule::Default::kConstant
                                      : StepSchedule::Default::kRootOfEpochs),
        rule_(context.options.method.average, own_step() && !context.options.method.step
                                                  ? AverageRule::kLinear
                                                  : AverageRule::kNone) {}

  void Start(const Vector& point) override {
    schedule_.Start(
        [&] { return own_step() ? *own_step() : 0.05 * ScaleAt(context_, point).distance; });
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

  std::vector<std::string> route() const override { return {"adam"}; }

  void Serialize(State& state) override {
    state("steps", steps_)("schedule", schedule_)("point", point_)("average", average_);
    adam_.Serialize(state);
  }

 private:
  const std::optional<double>& own_step() const { return context_.defaults().adam_step; }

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
