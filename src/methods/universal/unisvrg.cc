#include "methods/common/average.h"
#include "methods/common/snapshot.h"
#include "methods/universal/descent.h"

namespace unisum {
namespace {

// Rodomanov, Jiang and Stich, "Universality of AdaGrad stepsizes for stochastic optimization":
// universal steps on the SVRG estimate. Epoch t has 2^(t + 1) of them, and its mean is the next
// snapshot.
class Unisvrg final : public Method {
 public:
  explicit Unisvrg(const Context& context) : snapshot_(context), descent_(context) {}

  void Start(const Vector& point) override {
    result_ = point;
    descent_.Start(point);
  }

  void Step() override {
    const auto estimate = std::bind_front(&Snapshot::Estimate, &snapshot_);
    if (steps_left_ == 0) {
      snapshot_.Take(result_);
      descent_.Redraw(estimate);
      average_.Start(result_);
      steps_left_ = epoch_length_ *= 2;
    }
    descent_.Step(estimate);
    average_.Add(descent_.point());
    if (--steps_left_ == 0) result_ = average_.mean();
  }

  const Vector& Result() override { return result_; }

  void Serialize(State& state) override {
    state("snapshot", snapshot_)("descent", descent_)("average", average_)("result", result_);
    state("epoch_length", epoch_length_)("steps_left", steps_left_);
  }

 private:
  Snapshot snapshot_;
  UniversalDescent descent_;
  Average average_;
  Vector result_;
  std::int64_t epoch_length_ = 1;
  std::int64_t steps_left_ = 0;
};

}  // namespace

std::unique_ptr<Method> MakeUnisvrg(const Context& context) {
  return std::make_unique<Unisvrg>(context);
}

}  // namespace unisum
