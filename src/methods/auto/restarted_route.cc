#include <cmath>

#include "methods/common/accelerated_descent.h"
#include "methods/common/stall_watch.h"
#include "methods/method.h"

namespace unisum {
namespace {

// AcceleratedDescent on the whole sum. Curvature is measured by gradients, which keep their digits
// near the optimum where values do not; and by values too, in case the sum is not convex.
class RestartedRoute final : public Method {
 public:
  explicit RestartedRoute(const Context& context) : context_(context) {}

  void Start(const Vector& point) override {
    descent_.Start(point, context_.space.Zero());
    objective_ = context_.certifier.Objective(point);
  }

  void Step() override {
    constexpr double kRounding = 1e-12;  // Of a value.
    constexpr double kEasing = 0.9;      // Nothing is known of the scale at first.
    AcceleratedDescent::Place& ahead = descent_.ahead();
    const double loss_ahead = context_.oracle.FullGradient(ahead.point, ahead.gradient);
    double loss = 0;
    const auto probe = [&](const Vector& next, const Vector& move, double allowed, Vector& change) {
      change.resize(next.size());
      loss = context_.oracle.FullGradient(next, change);
      change -= ahead.gradient;
      const double rise = loss - loss_ahead - context_.space.Dot(ahead.gradient, move) -
                          kRounding * std::abs(loss_ahead);
      return context_.space.Dot(change, move) <= allowed && rise <= allowed / 2 ? 1.0 : 2.0;
    };
    std::optional<double> mapping;
    while (!mapping) mapping = descent_.TryStep(context_.regulariser, metric_, probe, kEasing);
    const double before = std::exchange(objective_, loss + context_.regulariser.Value(Result()));
    watch_.Observe(objective_, std::sqrt(*mapping));
    if (objective_ > before + kRounding * std::abs(before)) descent_.Restart();
  }

  const Vector& Result() override { return descent_.point(); }

  std::optional<ProgressEstimate> progress_estimate() const override {
    return ProgressEstimate{objective_, 0, watch_.idle_steps() >= 200};
  }

  std::vector<std::string> route() const override { return {"restarted-agd"}; }

  void Serialize(State& state) override {
    descent_.Serialize(state);
    state("objective", objective_)("watch", watch_);
  }

 private:
  const Context& context_;
  StallWatch watch_;
  AcceleratedDescent descent_;
  AcceleratedDescent::Metric metric_{Vector::Ones(context_.space.size())};
  double objective_ = 0;
};

}  // namespace

std::unique_ptr<Method> MakeRestartedRoute(const Context& context) {
  return std::make_unique<RestartedRoute>(context);
}

}  // namespace unisum
