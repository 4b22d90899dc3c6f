#include <algorithm>
#include <cmath>

#include "methods/common/smoothness.h"
#include "methods/common/snapshot.h"
#include "methods/registers/registers.h"

namespace unisum {
namespace {

// Allen-Zhu, "Katyusha: the first direct acceleration of stochastic gradient methods": Algorithm 1
// if psi is strongly convex, else Algorithm 2, with option I. L is the batch's expected smoothness,
// or 1 / (3 step).
//
//     x = tau z + s / 2 + (1 / 2 - tau) y;  z = P(z, g, 3 tau L);  y = P(x, g, 3 L)
//
// g is the SVRG estimate at x. The next snapshot s is a mean of the epoch's y.
class Katyusha final : public Method {
 public:
  explicit Katyusha(const Context& context)
      : context_(context),
        epoch_length_(2 * context.oracle.batches_per_epoch()),
        snapshot_(context),
        registers_(MakeRegisters(context, Steps::kMeasured)),
        mirror_(registers_->Add(Registers::Role::kPoint, "mirror")),
        descent_(registers_->Add(Registers::Role::kPoint, "descent")),
        average_(*registers_, "average.mean"),
        anchor_(registers_->Add(Registers::Role::kLoaded)),
        variate_(registers_->Add(Registers::Role::kLoaded)) {}

  std::optional<double> DefaultStep(const Vector& /*point*/) override {
    return StepFor(context_, {.whole = 3, .rows = 3});
  }

  void Start(const Vector& point) override {
    const std::optional<double> step = context_.options.method.step;
    stiffness_ = 1 / (step ? *step : *DefaultStep(point));
    result_ = point;
    registers_->Start(point);
  }

  void Step() override {
    Registers& registers = *registers_;
    if (steps_ % epoch_length_ == 0) {
      snapshot_.Take(result_);
      LoadSnapshot();
      average_.total_weight() = 0;
    }
    const double tau = Tau();
    const Combination blend = tau * mirror_ + 0.5 * anchor_ + (0.5 - tau) * descent_;
    const Combination estimate = Registers::gradient() + variate_;
    registers.Draw(snapshot_.difference(), blend);
    registers.Prox(descent_, blend, estimate, stiffness_);
    registers.Prox(mirror_, mirror_, estimate, tau * stiffness_);
    // The weights grow by a factor, and would overflow.
    average_.total_weight() /= 1 + context_.regulariser.strong_convexity() / (tau * stiffness_);
    average_.Add(descent_);
    registers.DropGradient();
    if (++steps_ % epoch_length_ == 0) result_ = registers.Read(average_.mean());
  }

  const Vector& Result() override { return result_; }

  void Serialize(State& state) override {
    state("steps", steps_)("stiffness", stiffness_)("snapshot", snapshot_)("result", result_);
    state("average.total_weight", average_.total_weight());
    if (registers_->Serialize(state) && steps_ > 0) LoadSnapshot();
  }

 private:
  void LoadSnapshot() {
    registers_->Load(anchor_, snapshot_.point());
    registers_->LoadGradient(variate_, snapshot_.gradient());
  }

  double Tau() const {
    const double sigma = context_.regulariser.strong_convexity();
    if (sigma > 0)
      return std::min(std::sqrt(static_cast<double>(epoch_length_) * sigma / stiffness_), 0.5);
    const std::int64_t epoch = steps_ / epoch_length_;
    return 2 / static_cast<double>(epoch + 4);
  }

  const Context& context_;
  std::int64_t epoch_length_;
  Snapshot snapshot_;
  std::unique_ptr<Registers> registers_;
  Register mirror_;   // z
  Register descent_;  // y
  RunningMean average_;
  Register anchor_;  // s
  Register variate_;
  Vector result_;
  double stiffness_ = 0;  // 3 L
  std::int64_t steps_ = 0;
};

}  // namespace

std::unique_ptr<Method> MakeKatyusha(const Context& context) {
  return std::make_unique<Katyusha>(context);
}

}  // namespace unisum
