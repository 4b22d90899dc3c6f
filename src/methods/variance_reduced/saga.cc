#include "methods/common/iterate.h"
#include "methods/common/step_schedule.h"
#include "support/agreement.h"

namespace unisum {
namespace {

// Defazio, Bach and Lacoste-Julien, "SAGA: a fast incremental gradient method with support for
// non-strongly convex composite objectives":
//
//     x = P(x, mean over B of (grad f_i(x) - stored_i) + mean of all stored_i, 1 / step).
//
// A row's stored gradient stays with the worker that owns it; for a linear model it is the slopes.
class Saga final : public Method {
 public:
  explicit Saga(const Context& context)
      : context_(context),
        oracle_(context.oracle),
        problem_(context.problem),
        schedule_(context, StepSchedule::Default::kConstant),
        iterate_(MakeIterate(context, {.variate = ControlVariate::kRunning})),
        table_(context.coordinator, problem_, problem_.entry_size(), stored_),
        replace_(oracle_.Define(
            [this](auto... pass) { return problem_.ReplaceGradients(pass..., stored_); })) {
    Together(context.coordinator.comm(),
             [&] { stored_.resize(problem_.rows().size() * problem_.entry_size()); });
  }

  // The paper's on one row, and gradient descent's on all.
  std::optional<double> DefaultStep(const Vector& /*point*/) override {
    return StepFor(context_, {.whole = 1, .rows = 3});
  }

  void Start(const Vector& point) override {
    schedule_.Start([&] { return *DefaultStep(point); });
    iterate_->Start(point, 0);
  }

  void Step() override {
    if (steps_ == 0) FillTable();
    iterate_->Draw(replace_);
    iterate_->Advance(schedule_(++steps_), 0);
  }

  const Vector& Result() override { return iterate_->Result(); }

  void Serialize(State& state) override {
    state("steps", steps_)("schedule", schedule_)("iterate", *iterate_)("slopes", table_);
  }

 private:
  void FillTable() {
    const Vector& point = iterate_->Point();
    Vector mean(point.size());
    oracle_.Mean(replace_, oracle_.AllRows(), point, mean);
    iterate_->SetVariate(mean);
  }

  const Context& context_;
  Oracle& oracle_;
  Problem& problem_;

  StepSchedule schedule_;
  std::unique_ptr<Iterate> iterate_;

  Buffer stored_;
  RowTable table_;
  Oracle::SummandId replace_;
  std::int64_t steps_ = 0;
};

}  // namespace

std::unique_ptr<Method> MakeSaga(const Context& context) { return std::make_unique<Saga>(context); }

}  // namespace unisum
