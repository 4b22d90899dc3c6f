#include "methods/common/smoothness.h"
#include "methods/common/step_schedule.h"

namespace unisum {
namespace {

// Proximal gradient descent: x = P(x, grad f(x), 1 / step), with the step 1 / L by default.
class Gd final : public Method {
 public:
  explicit Gd(const Context& context)
      : context_(context), schedule_(context, StepSchedule::Default::kConstant) {}

  std::optional<double> DefaultStep(const Vector& /*point*/) override {
    return 1 / FullSmoothness(context_);
  }

  void Start(const Vector& point) override {
    schedule_.Start([&] { return *DefaultStep(point); });
    point_ = gradient_ = point;
  }

  void Step() override {
    context_.oracle.FullGradient(point_, gradient_);
    context_.regulariser.Prox(point_, gradient_, 1 / schedule_(++steps_), point_);
  }

  const Vector& Result() override { return point_; }

  void Serialize(State& state) override {
    state("steps", steps_)("schedule", schedule_)("point", point_);
  }

 private:
  const Context& context_;
  StepSchedule schedule_;
  Vector point_;
  Vector gradient_;
  std::int64_t steps_ = 0;
};

}  // namespace

std::unique_ptr<Method> MakeGd(const Context& context) { return std::make_unique<Gd>(context); }

}  // namespace unisum
