#include <cmath>

#include "methods/average.h"
#include "methods/scales.h"
#include "methods/step_schedule.h"

namespace unisum {
namespace {

// Kingma and Ba, "Adam: a method for stochastic optimization", with their constants. The l2 penalty
// joins the gradient; l1 and the constraint take a proximal step in Adam's own metric.
class Adam final : public Method {
 public:
  explicit Adam(const Context& context)
      : context_(context),
        rest_(context.regulariser.WithoutL2()),
        schedule_(context, StepSchedule::Default::kRootOfEpochs),
        rule_(context.options.method.average) {}

  void Start(const Vector& point) override {
    schedule_.Start([&] { return 0.05 * ScaleAt(context_, point).distance; });
    point_ = point;
    gradient_ = mean_ = mean_square_ = curvatures_ = context_.space.Zero();
    if (rule_.averages()) average_.Start(point);
  }

  void Step() override {
    const double step = schedule_(++steps_);
    context_.oracle.MinibatchGradient(point_, gradient_);
    context_.regulariser.AddL2Gradient(point_, gradient_);
    mean_ += (1 - kMeanMemory) * (gradient_ - mean_);
    mean_square_ += (1 - kSquareMemory) * (gradient_.cwiseAbs2() - mean_square_);
    gradient_ = mean_ / (1 - std::pow(kMeanMemory, steps_));
    curvatures_ =
        ((mean_square_ / (1 - std::pow(kSquareMemory, steps_))).array().sqrt() + kFloor) / step;
    rest_.Prox(point_, gradient_, curvatures_, point_);
    if (rule_.averages()) average_.Add(point_, rule_.Weight(steps_, step));
  }

  const Vector& Result() override { return rule_.averages() ? average_.mean() : point_; }

  void Serialize(State& state) override {
    state("steps", steps_)("schedule", schedule_)("point", point_)("average", average_);
    state("mean", mean_)("mean_square", mean_square_);
  }

 private:
  static constexpr double kMeanMemory = 0.9;
  static constexpr double kSquareMemory = 0.999;
  static constexpr double kFloor = 1e-8;

  const Context& context_;
  Regulariser rest_;
  StepSchedule schedule_;
  AverageRule rule_;
  Average average_;
  Vector point_;
  Vector gradient_;
  Vector mean_;
  Vector mean_square_;
  Vector curvatures_;
  std::int64_t steps_ = 0;
};

}  // namespace

std::unique_ptr<Method> MakeAdam(const Context& context) { return std::make_unique<Adam>(context); }

}  // namespace unisum
