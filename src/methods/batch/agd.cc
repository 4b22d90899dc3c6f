#include <cmath>
#include <utility>

#include "methods/common/smoothness.h"

namespace unisum {
namespace {

// Nesterov's accelerated gradient method: x+ = P(y, grad f(y), L), then y = x+ + beta (x+ - x).
class Agd final : public Method {
 public:
  explicit Agd(const Context& context) : context_(context) {}

  std::optional<double> DefaultStep(const Vector& /*point*/) override {
    return 1 / FullSmoothness(context_);
  }

  void Start(const Vector& point) override {
    const std::optional<double> step = context_.options.method.step;
    smoothness_ = step ? 1 / *step : FullSmoothness(context_);
    point_ = ahead_ = next_ = point;
  }

  void Step() override {
    context_.oracle.FullGradient(ahead_, next_);
    context_.regulariser.Prox(ahead_, next_, smoothness_, next_);
    ahead_ = next_ + NextMomentum() * (next_ - point_);
    point_.swap(next_);
  }

  const Vector& Result() override { return point_; }

  void Serialize(State& state) override {
    state("point", point_)("ahead", ahead_)("smoothness", smoothness_)("sequence", sequence_);
  }

 private:
  // From the condition number (L + mu) / mu, or else as in Beck and Teboulle's FISTA.
  double NextMomentum() {
    if (const double mu = context_.regulariser.strong_convexity(); mu > 0) {
      const double root = std::sqrt((smoothness_ + mu) / mu);
      return (root - 1) / (root + 1);
    }
    const double last = std::exchange(sequence_, 0.5 + std::sqrt(0.25 + sequence_ * sequence_));
    return (last - 1) / sequence_;
  }

  const Context& context_;
  Vector point_;
  Vector ahead_;
  Vector next_;
  double smoothness_ = 0;
  double sequence_ = 1;
};

}  // namespace

std::unique_ptr<Method> MakeAgd(const Context& context) { return std::make_unique<Agd>(context); }

}  // namespace unisum
