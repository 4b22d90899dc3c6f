#include "methods/common/iterate.h"
#include "methods/common/snapshot.h"
#include "methods/common/step_schedule.h"
#include "support/random.h"

namespace unisum {
namespace {

// Johnson and Zhang, "Accelerating stochastic gradient descent using predictive variance
// reduction", with a proximal step: x = P(x, g_B(x) - g_B(s) + grad f(s), 1 / step).
class Svrg final : public Method {
 public:
  explicit Svrg(const Context& context)
      : context_(context),
        epoch_length_(context.oracle.batches_per_epoch()),
        // An epoch of one step could only draw its own start.
        draws_snapshot_(context.options.method.snapshot == "random" && epoch_length_ > 1),
        seed_(context.options.method.seed),
        schedule_(context, StepSchedule::Default::kConstant),
        snapshot_(context),
        iterate_(MakeIterate(context, {.variate = ControlVariate::kFixed})) {}

  // On the full batch this is gradient descent's.
  std::optional<double> DefaultStep(const Vector& /*point*/) override {
    return StepFor(context_, {.whole = 1, .rows = 2});
  }

  void Start(const Vector& point) override {
    schedule_.Start([&] { return *DefaultStep(point); });
    iterate_->Start(point, 0);
  }

  void Step() override {
    if (steps_ % epoch_length_ == 0) BeginEpoch();
    if (draws_snapshot_ && steps_ % epoch_length_ == DrawnStep()) drawn_ = iterate_->Point();
    iterate_->Draw(snapshot_.difference());
    iterate_->Advance(schedule_(++steps_), 0);
  }

  const Vector& Result() override { return iterate_->Result(); }

  void Serialize(State& state) override {
    state("steps", steps_)("schedule", schedule_)("snapshot", snapshot_)("iterate", *iterate_);
    if (draws_snapshot_) state("drawn", drawn_);
  }

 private:
  void BeginEpoch() {
    if (draws_snapshot_ && steps_ > 0) iterate_->Start(drawn_, 0);
    snapshot_.Take(iterate_->Point());
    iterate_->SetVariate(snapshot_.gradient());
  }

  // Which of this epoch's x_0 .. x_{m-1} the next one starts from.
  std::int64_t DrawnStep() const {
    return Draws(seed_, Purpose::kSnapshot, steps_ / epoch_length_).Below(epoch_length_, 0);
  }

  const Context& context_;
  std::int64_t epoch_length_;
  bool draws_snapshot_;
  std::uint64_t seed_;
  StepSchedule schedule_;
  Snapshot snapshot_;
  std::unique_ptr<Iterate> iterate_;
  Vector drawn_;
  std::int64_t steps_ = 0;
};

}  // namespace

std::unique_ptr<Method> MakeSvrg(const Context& context) { return std::make_unique<Svrg>(context); }

}  // namespace unisum
