#include "methods/common/snapshot.h"
#include "methods/universal/descent.h"

namespace unisum {
namespace {

// Rodomanov, Jiang and Stich, "Universality of AdaGrad stepsizes for stochastic optimization":
// universal steps on the SVRG estimate. Epoch t has 2^(t + 1) of them, and its mean is the next
// snapshot.
class Unisvrg final : public Method {
 public:
  explicit Unisvrg(const Context& context)
      : snapshot_(context),
        descent_(context, Diameter::Estimate::kFarthest, "descent."),
        variate_(descent_.registers().Add(Registers::Role::kLoaded)) {}

  void Start(const Vector& point) override {
    result_ = point;
    descent_.Start(point);
  }

  void Step() override {
    Registers& registers = descent_.registers();
    const UniversalDescent::Estimate estimate{snapshot_.difference(), variate_};
    if (steps_left_ == 0) {
      snapshot_.Take(result_);
      registers.LoadGradient(variate_, snapshot_.gradient());
      descent_.Redraw(estimate);
      descent_.average().total_weight() = 0;
      steps_left_ = epoch_length_ *= 2;
    }
    descent_.Step(estimate, epoch_length_ - steps_left_ + 1, 1);
    if (--steps_left_ == 0) result_ = descent_.Mean();
  }

  const Vector& Result() override { return result_; }

  void Serialize(State& state) override {
    state("snapshot", snapshot_)("result", result_);
    state("epoch_length", epoch_length_)("steps_left", steps_left_);
    if (descent_.Serialize(state) && steps_left_ > 0)
      descent_.registers().LoadGradient(variate_, snapshot_.gradient());
  }

 private:
  Snapshot snapshot_;
  UniversalDescent descent_;
  Register variate_;
  Vector result_;
  std::int64_t epoch_length_ = 1;
  std::int64_t steps_left_ = 0;
};

}  // namespace

std::unique_ptr<Method> MakeUnisvrg(const Context& context) {
  return std::make_unique<Unisvrg>(context);
}

}  // namespace unisum
