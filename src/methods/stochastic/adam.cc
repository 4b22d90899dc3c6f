#include "methods/adam/adam_iterate.h"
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
        iterate_(MakeAdamIterate(context, AdamSteps::Basis::kGiven)),
        schedule_(context, own_step() ? StepSchedule::Default::kConstant
                                      : StepSchedule::Default::kRootOfEpochs),
        rule_(context.options.method.average, own_step() && !context.options.method.step
                                                  ? AverageRule::kLinear
                                                  : AverageRule::kNone) {}

  void Start(const Vector& point) override {
    schedule_.Start(
        [&] { return own_step() ? *own_step() : 0.05 * ScaleAt(context_, point).distance; });
    iterate_->Start(point);
    if (rule_.averages()) average_.Start(point);
  }

  void Step() override {
    iterate_->Advance(schedule_);
    if (!rule_.averages()) return;
    const std::int64_t k = iterate_->steps();
    average_.Add(context_.space, iterate_->point(), rule_.Weight(k, schedule_(k)));
  }

  const Vector& Result() override { return rule_.averages() ? average_.mean() : iterate_->point(); }

  std::optional<ProgressEstimate> progress_estimate() const override {
    return iterate_->progress_estimate();
  }
  const char* exchange() const override { return iterate_->exchange(); }
  std::vector<std::string> route() const override { return {"adam"}; }

  void Serialize(State& state) override {
    iterate_->Serialize(state);
    state("schedule", schedule_)("average", average_);
  }

 private:
  const std::optional<double>& own_step() const { return context_.defaults().adam_step; }

  const Context& context_;
  std::unique_ptr<AdamIterate> iterate_;
  StepSchedule schedule_;
  AverageRule rule_;
  Average average_;
};

}  // namespace

std::unique_ptr<Method> MakeAdam(const Context& context) { return std::make_unique<Adam>(context); }

}  // namespace unisum
