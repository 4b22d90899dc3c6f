#include "methods/iterate.h"
#include "methods/snapshot.h"
#include "methods/step_schedule.h"

namespace unisum {
namespace {

// Johnson and Zhang, "Accelerating stochastic gradient descent using predictive variance
// reduction", with a proximal step: x = P(x, g_B(x) - g_B(s) + grad f(s), 1 / step).
class Svrg final : public Method {
 public:
  explicit Svrg(const Context& context)
      : epoch_length_(context.oracle.batches_per_epoch()),
        schedule_(context, StepSchedule::Default::kConstant),
        snapshot_(context),
        iterate_(MakeIterate(context, /*averages=*/false, /*drifts=*/true)) {}

  void Start(const Vector& point) override {
    schedule_.Start();
    iterate_->Start(point);
  }

  void Step() override {
    if (steps_ % epoch_length_ == 0) {
      snapshot_.Take(iterate_->Point());
      iterate_->SetDrift(snapshot_.gradient());
    }
    iterate_->Step({.summand = snapshot_.difference(), .step = schedule_(++steps_)});
  }

  const Vector& Result() override { return iterate_->Result(); }

  void Serialize(State& state) override {
    state("steps", steps_)("schedule", schedule_)("snapshot", snapshot_)("iterate", *iterate_);
  }

 private:
  std::int64_t epoch_length_;
  StepSchedule schedule_;
  Snapshot snapshot_;
  std::unique_ptr<Iterate> iterate_;
  std::int64_t steps_ = 0;
};

}  // namespace

std::unique_ptr<Method> MakeSvrg(const Context& context) { return std::make_unique<Svrg>(context); }

}  // namespace unisum
