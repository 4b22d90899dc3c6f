#include <cmath>
#include <numbers>

#include "methods/common/domain.h"
#include "methods/common/smoothness.h"

namespace unisum {
namespace {

// Kavis, Levy, Bach and Cevher, "UniXGrad: a universal, adaptive algorithm with optimal guarantees
// for constrained optimization". For a = 1, 2, ..., with A their sum and x the weighted mean:
//
//     H = sqrt(1 + Q) / (sqrt(2) D a);  m = g(x + (a / A)(y - x));  x += (a / A)(P(y, m, H) - x)
//     y = P(y, g(x), H);  Q += a^2 |g(x) - m|^2
class Unixgrad final : public Method {
 public:
  explicit Unixgrad(const Context& context)
      : context_(context), domain_(context, Domain::Estimate::kFenced) {}

  void Start(const Vector& point) override {
    mean_ = anchor_ = trial_ = hint_ = gradient_ = point;
    domain_.Start(point, [&] { return ScaleAt(context_, point).distance; });
  }

  void Step() override {
    const auto weight = static_cast<double>(++steps_);
    const double share = 2 / (weight + 1);
    const double curvature =
        std::sqrt(1 + misses_) / (std::numbers::sqrt2 * domain_.diameter() * weight);
    trial_ = mean_ + share * (anchor_ - mean_);
    context_.oracle.MinibatchGradient(trial_, hint_);
    domain_.Prox(anchor_, hint_, curvature, trial_);
    mean_ += share * (trial_ - mean_);
    context_.oracle.MinibatchGradient(mean_, gradient_);
    domain_.Prox(anchor_, gradient_, curvature, trial_);
    anchor_.swap(trial_);
    misses_ += std::pow(weight * context_.space.Norm(gradient_ - hint_), 2);
    domain_.Review(mean_, gradient_, steps_);
  }

  const Vector& Result() override { return mean_; }

  void Serialize(State& state) override {
    state("steps", steps_)("mean", mean_)("anchor", anchor_)("misses", misses_)("domain", domain_);
  }

 private:
  const Context& context_;
  Domain domain_;
  Vector mean_;    // x
  Vector anchor_;  // y
  Vector trial_;
  Vector hint_;  // m
  Vector gradient_;
  double misses_ = 0;  // Q
  std::int64_t steps_ = 0;
};

}  // namespace

std::unique_ptr<Method> MakeUnixgrad(const Context& context) {
  return std::make_unique<Unixgrad>(context);
}

}  // namespace unisum
