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
      : regulariser_(context.regulariser),
        snapshot_(context),
        descent_(context, Diameter::Estimate::kSnapshots, "descent."),
        variate_(descent_.registers().Add(Registers::Role::kLoaded)) {}

  void Start(const Vector& point) override {
    result_ = point;
    descent_.Start(point);
  }

  void Step() override {
    Registers& registers = descent_.registers();
    const UniversalDescent::Estimate estimate{snapshot_.difference(), variate_};
    if (steps_left_ == 0) {
      Judge(snapshot_.Take(result_));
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
    if (!state.loading() || state.Has("least_objective"))
      state("least_objective", least_objective_);
    if (descent_.Serialize(state) && steps_left_ > 0)
      descent_.registers().LoadGradient(variate_, snapshot_.gradient());
  }

 private:
  // The estimate's noise grows with the distance from the snapshot, so a D that followed every
  // point could feed on it. It follows the snapshots that lower F.
  void Judge(double loss) {
    if (!descent_.diameter().Follows(Diameter::Estimate::kSnapshots)) return;
    const double objective = loss + regulariser_.Value(result_);
    if (!(objective < least_objective_)) return;
    least_objective_ = objective;
    descent_.Reach(descent_.average().mean());
  }

  const Regulariser& regulariser_;
  Snapshot snapshot_;
  UniversalDescent descent_;
  Register variate_;
  double least_objective_ = kInfinity;
  Vector result_;
  std::int64_t epoch_length_ = 1;
  std::int64_t steps_left_ = 0;
};

}  // namespace

std::unique_ptr<Method> MakeUnisvrg(const Context& context) {
  return std::make_unique<Unisvrg>(context);
}

}  // namespace unisum
