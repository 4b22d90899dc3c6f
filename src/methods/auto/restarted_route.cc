#include <cmath>

#include "methods/auto/routes.h"
#include "methods/common/stall_watch.h"

namespace unisum {
namespace {

// Accelerated proximal steps with backtracking, and restarts as in O'Donoghue and Candes, "Adaptive
// restart for accelerated gradient schemes". Curvature is measured by gradients, which keep their
// digits near the optimum where values do not.
class RestartedRoute final : public Method {
 public:
  explicit RestartedRoute(const Context& context) : context_(context), space_(context.space) {}

  void Start(const Vector& point) override {
    point_ = ahead_ = next_ = gradient_ = next_gradient_ = point;
    objective_ = context_.certifier.Objective(point);
  }

  void Step() override {
    const double loss_ahead = context_.oracle.FullGradient(ahead_, gradient_);
    double loss = 0;
    for (curvature_ *= 0.9; curvature_ < 1e300; curvature_ *= 2) {
      context_.regulariser.Prox(ahead_, gradient_, curvature_, next_);
      loss = context_.oracle.FullGradient(next_, next_gradient_);
      const auto move = next_ - ahead_;
      const double allowed = curvature_ * space_.Dot(move, move);
      const double rise =
          loss - loss_ahead - space_.Dot(gradient_, move) - 1e-12 * std::abs(loss_ahead);
      if (space_.Dot(next_gradient_ - gradient_, move) <= allowed && rise <= allowed / 2) break;
    }
    const double before = std::exchange(objective_, loss + context_.regulariser.Value(next_));
    watch_.Observe(objective_, curvature_ * space_.Norm(next_ - ahead_));
    const bool overshot = space_.Dot(ahead_ - next_, next_ - point_) > 0 ||
                          objective_ > before + 1e-12 * std::abs(before);
    momentum_steps_ = overshot ? 0 : momentum_steps_ + 1;
    ahead_ = next_ + momentum_steps_ / (momentum_steps_ + 3) * (next_ - point_);
    point_.swap(next_);
  }

  const Vector& Result() override { return point_; }

  std::optional<ProgressEstimate> progress_estimate() const override {
    return ProgressEstimate{objective_, 0, watch_.idle_steps() >= 200};
  }

  std::vector<std::string> route() const override { return {"restarted-agd"}; }

  void Serialize(State& state) override {
    state("point", point_)("ahead", ahead_)("objective", objective_)("curvature", curvature_);
    state("momentum_steps", momentum_steps_)("watch", watch_);
  }

 private:
  const Context& context_;
  const Space& space_;
  StallWatch watch_;
  Vector point_;
  Vector ahead_;
  Vector next_;
  Vector gradient_;
  Vector next_gradient_;
  double objective_ = 0;
  double curvature_ = 1;
  double momentum_steps_ = 0;
};

}  // namespace

std::unique_ptr<Method> MakeRestartedRoute(const Context& context) {
  return std::make_unique<RestartedRoute>(context);
}

}  // namespace unisum
