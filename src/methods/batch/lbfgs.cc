#include "methods/common/quasi_newton_descent.h"
#include "methods/common/stall_watch.h"
#include "methods/method.h"

namespace unisum {
namespace {

// Liu and Nocedal, "On the limited memory BFGS method for large scale optimization".
class Lbfgs final : public Method {
 public:
  explicit Lbfgs(const Context& context) : context_(context), descent_(context.space, kMemory) {}

  void Start(const Vector& point) override {
    descent_.MoveTo(point, std::bind_front(&Lbfgs::Evaluate, this));
  }

  void Step() override {
    // The factor matters only for the first step, which it gives the length 1.
    const auto identity = [&](const Vector& vector, Vector& result) {
      result = vector / context_.space.Norm(descent_.gradient());
    };
    if (!descent_.Step(std::bind_front(&Lbfgs::Evaluate, this), identity)) descent_.Forget();
    watch_.Observe(descent_.value(), SquaredGradient());
  }

  const Vector& Result() override { return descent_.point(); }

  std::optional<ProgressEstimate> progress_estimate() const override {
    const double gap = context_.regulariser.GapOfGradient(descent_.gradient());
    return ProgressEstimate{descent_.value(), gap / std::abs(descent_.value()),
                            watch_.idle_steps() >= 50};
  }

  std::vector<std::string> route() const override { return {"lbfgs"}; }

  void Serialize(State& state) override { state("descent", descent_)("watch", watch_); }

 private:
  static constexpr int kMemory = 10;

  double Evaluate(const Vector& point, Vector& gradient) const {
    const double loss = context_.oracle.FullGradient(point, gradient);
    context_.regulariser.AddSmoothGradient(point, gradient);
    return loss + context_.regulariser.Value(point);
  }

  double SquaredGradient() const {
    return context_.space.Dot(descent_.gradient(), descent_.gradient());
  }

  const Context& context_;
  QuasiNewtonDescent descent_;
  StallWatch watch_;
};

}  // namespace

std::unique_ptr<Method> MakeLbfgs(const Context& context) {
  return std::make_unique<Lbfgs>(context);
}

}  // namespace unisum
