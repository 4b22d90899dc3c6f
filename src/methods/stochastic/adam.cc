#include "methods/adam/adam_iterate.h"
#include "methods/common/average.h"
#include "methods/common/smoothness.h"
#include "methods/common/step_schedule.h"

namespace unisum {
namespace {

// By default the noise is calmed by a fading step, or with the problem's own step by a mean of the
// points.
class PublishedSchedule final : public AdamSchedule {
 public:
  explicit PublishedSchedule(const Context& context)
      : context_(context),
        lengths_(context, own_step() ? StepSchedule::Default::kConstant
                                     : StepSchedule::Default::kRootOfEpochs),
        rule_(context.options.method.average, own_step() && !context.options.method.step
                                                  ? AverageRule::kLinear
                                                  : AverageRule::kNone) {}

  AdamSteps::Basis basis() const override { return AdamSteps::Basis::kGiven; }

  std::optional<double> DefaultStep(const Vector& point) override {
    return own_step() ? *own_step() : 0.05 * ScaleAt(context_, point).distance;
  }
  void Start(const Vector& point) override {
    lengths_.Start([&] { return *DefaultStep(point); });
  }
  void Serialize(State& state) override { state("schedule", lengths_); }

  double Length(std::int64_t k) const override { return lengths_(k); }
  bool averages() const override { return rule_.averages(); }
  double Weight(std::int64_t k) const override { return rule_.Weight(k, lengths_(k)); }

 private:
  const std::optional<double>& own_step() const { return context_.defaults().adam_step; }

  const Context& context_;
  StepSchedule lengths_;
  AverageRule rule_;
};

}  // namespace

std::unique_ptr<Method> MakeAdam(const Context& context) {
  return MakeAdamIterate(context, std::make_unique<PublishedSchedule>(context));
}

}  // namespace unisum
