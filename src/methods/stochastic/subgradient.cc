#include <algorithm>
#include <cmath>

#include "methods/common/iterate.h"
#include "methods/common/smoothness.h"

namespace unisum {
namespace {

// The stochastic subgradient method: x_{t+1} = project(x_t - step_t (a subgradient of F)). With
// strong convexity mu, the step is 2 / (mu (t + 2)) and x_t has the weight t + 1, as in
// Lacoste-Julien, Schmidt and Bach, "A simpler approach to obtaining an O(1/t) convergence rate for
// the projected stochastic subgradient method". Otherwise both are A / sqrt(t + 1).
class Subgradient final : public Method {
 public:
  explicit Subgradient(const Context& context)
      : context_(context),
        options_(context.options.method),
        mu_(options_.step || options_.step_decay || !context.regulariser.uniform()
                ? 0
                : context.regulariser.strong_convexity()),
        rule_(options_.average, mu_ > 0 ? AverageRule::kLinear : AverageRule::kStep),
        iterate_(MakeIterate(context, {.averages = rule_.averages(), .projects = true})) {}

  // Bounded gradients make a long step safe.
  std::optional<double> DefaultStep(const Vector& point) override {
    return (context_.oracle.traits().unbounded_gradient ? 1 : 4) * ScaleAt(context_, point).step;
  }

  void Start(const Vector& point) override {
    first_ = mu_ > 0 ? LongestStep() : options_.step ? *options_.step : *DefaultStep(point);
    iterate_->Start(point, Weight(0));
  }

  void Step() override {
    iterate_->Draw(Oracle::kGradient);
    iterate_->Advance(Length(steps_), Weight(steps_ + 1));
    ++steps_;
  }

  const Vector& Result() override { return iterate_->Result(); }

  void Serialize(State& state) override {
    state("steps", steps_)("first", first_)("iterate", *iterate_);
  }

 private:
  double Length(std::int64_t t) const {
    if (mu_ > 0) return std::min(first_, 2 / (mu_ * static_cast<double>(t + 2)));
    return first_ * std::pow(t + 1, -options_.step_decay.value_or(0.5));
  }
  double Weight(std::int64_t t) const { return rule_.Weight(t + 1, Length(t)); }

  // The method assumes bounded subgradients. Where they have no bound, its first steps multiply the
  // error by about 4^(L / mu), so beyond a small ratio they are cut to 1 / L.
  double LongestStep() const {
    constexpr double kHarmlessRatio = 16;
    if (!context_.oracle.traits().unbounded_gradient) return kInfinity;
    const double smoothness = BatchSmoothness(context_);
    return smoothness > kHarmlessRatio * mu_ ? 1 / smoothness : kInfinity;
  }

  const Context& context_;
  const MethodOptions& options_;
  double mu_;
  AverageRule rule_;
  std::unique_ptr<Iterate> iterate_;
  double first_ = 0;
  std::int64_t steps_ = 0;
};

}  // namespace

std::unique_ptr<Method> MakeSubgradient(const Context& context) {
  return std::make_unique<Subgradient>(context);
}

}  // namespace unisum
