#include "methods/common/iterate.h"
#include "methods/common/step_schedule.h"

namespace unisum {
namespace {

// Proximal stochastic gradient descent: x = P(x, g(x), 1 / step_k).
class Sgd final : public Method {
 public:
  explicit Sgd(const Context& context)
      : context_(context),
        schedule_(context, StepSchedule::Default::kRootOfEpochs),
        rule_(context.options.method.average,
              schedule_.fades() ? AverageRule::kLinear : AverageRule::kNone),
        iterate_(MakeIterate(context, {.averages = rule_.averages()})) {}

  // Steps are stable up to 2 / L_b. The rows' term is the noise, and gets the wider margin.
  std::optional<double> DefaultStep(const Vector& /*point*/) override {
    return StepFor(context_, {.whole = 2.0 / 3, .rows = 2});
  }

  void Start(const Vector& point) override {
    schedule_.Start([&] { return *DefaultStep(point); });
    iterate_->Start(point, 0);
  }

  void Step() override {
    const double step = schedule_(++steps_);
    iterate_->Draw(Oracle::kGradient);
    iterate_->Advance(step, rule_.Weight(steps_, step, schedule_.lateness()));
  }

  const Vector& Result() override { return iterate_->Result(); }

  void Serialize(State& state) override {
    state("steps", steps_)("schedule", schedule_)("iterate", *iterate_);
  }

 private:
  const Context& context_;
  StepSchedule schedule_;
  AverageRule rule_;
  std::unique_ptr<Iterate> iterate_;
  std::int64_t steps_ = 0;
};

}  // namespace

std::unique_ptr<Method> MakeSgd(const Context& context) { return std::make_unique<Sgd>(context); }

}  // namespace unisum
