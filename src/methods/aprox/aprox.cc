#include "methods/aprox/models.h"
#include "methods/common/average.h"
#include "methods/common/step_schedule.h"

namespace unisum {
namespace {

// For steps that work out every coordinate.
class WholeIterate final : public SparseIterate {
 public:
  explicit WholeIterate(bool averages) : averages_(averages) {}

  void Start(const Vector& point, double average_weight) override {
    point_ = point;
    if (averages_) average_.Start(point, average_weight);
  }
  const Vector& Refresh(Keys /*keys*/) override { return point_; }
  void Place(Keys /*keys*/, const Vector& next, double /*step*/, double average_weight) override {
    point_ = next;
    if (averages_) average_.Add(point_, average_weight);
  }
  const Vector& Result() override { return averages_ ? average_.mean() : point_; }
  void Serialize(State& state) override { state("point", point_)("average", average_); }

 private:
  bool averages_;
  Vector point_;
  Average average_;
};

// Asi and Duchi's model-based steps: x+ = argmin over u of model(u) + psi(u) + D(u, x) / step.
class Aprox final : public Method {
 public:
  explicit Aprox(const Context& context)
      : context_(context),
        model_(ChosenModel(context.options.method)),
        geometry_(ChosenGeometry(context)),
        schedule_(context, geometry_->fades_by_itself() ? StepSchedule::Default::kConstant
                                                        : StepSchedule::Default::kRootOfEpochs),
        rule_(context.options.method.average,
              schedule_.fades() ? AverageRule::kLinear : AverageRule::kNone),
        iterate_(context.oracle.IsSparse(context.oracle.batch_size())
                     ? geometry_->MakeSparseIterate(rule_.averages())
                     : nullptr),
        batch_(context, iterate_.get()),
        solver_(context, batch_, *geometry_) {
    if (!iterate_) iterate_ = std::make_unique<WholeIterate>(rule_.averages());
  }

  std::optional<double> DefaultStep(const Vector& point) override {
    return geometry_->DefaultStep(ScaleAt(context_, point));
  }

  void Start(const Vector& point) override {
    geometry_->Start(point);
    schedule_.Start([&] { return *DefaultStep(point); });
    iterate_->Start(point, 0);
    batch_.Start();
    solver_.Start();
  }

  void Step() override {
    const double step = schedule_(++steps_);
    batch_.Draw(*iterate_);
    geometry_->Centre(batch_);
    const Vector& next = solver_.Take(model_, step);
    geometry_->Accept(batch_.Fit(next));
    batch_.Leave(*iterate_, next, step, rule_.Weight(steps_, step, schedule_.lateness()));
  }

  const Vector& Result() override { return iterate_->Result(); }

  void Serialize(State& state) override {
    state("steps", steps_)("schedule", schedule_)("geometry", *geometry_)("track", *iterate_);
  }

 private:
  const Context& context_;
  ModelSteps::Model model_;
  std::unique_ptr<Geometry> geometry_;
  StepSchedule schedule_;
  AverageRule rule_;
  std::unique_ptr<SparseIterate> iterate_;
  Minibatch batch_;
  ModelSteps solver_;
  std::int64_t steps_ = 0;
};

}  // namespace

std::unique_ptr<Method> MakeAprox(const Context& context) {
  return std::make_unique<Aprox>(context);
}

}  // namespace unisum
