#include <algorithm>
#include <cmath>

#include "methods/aprox/geometry.h"
#include "support/find_root.h"

namespace unisum {
namespace {

// A weight below exp of this is 0, while its logarithm lives on.
constexpr double kLeastLog = -600;

double ExpOrZero(double log) { return log < kLeastLog ? 0 : std::exp(log); }

// Solves t + stiffness exp(t) = level, by Newton's method from above.
double LogOfWeight(double level, double stiffness) {
  double t = std::min(level, std::log(std::max(level + std::log(stiffness), 1.0) / stiffness));
  for (double change = 1; change > 1e-9; t -= change) {
    const double pull = stiffness * ExpOrZero(t);
    change = (t + pull - level) / (1 + pull);
  }
  return t;
}

// The Kullback-Leibler divergence on the simplex: u_j is x_j exp(-step (slope_j + l2 u_j)),
// normalised.
class Entropy final : public Geometry {
 public:
  using Geometry::Geometry;

  double DefaultStep(const Scale& scale) const override {
    return DefaultStepInNorm(scale, kInfinity);
  }

  // A start on the boundary could never leave it.
  void Start(const Vector& point) override {
    logs_ = next_logs_ = levels_ = space_.Weights(point).array().max(1e-16).log();
  }

  void Step(const Minibatch& batch, ConstSlice slope, double step, Slice next) override {
    StepFreely(batch, slope, step, next);
    auto weights = space_.Weights(next);
    next_logs_ = logs_ - step * space_.Weights(slope);
    Normalise(weights);
    const double stiffness = step * regulariser_.weight_penalty().curvature;
    if (stiffness == 0) return;
    // The penalty takes mass away, and a lift of at most the stiffness restores it.
    levels_ = next_logs_;
    const auto surplus = [&](double lift) {
      next_logs_ =
          levels_.unaryExpr([&](double level) { return LogOfWeight(level + lift, stiffness); });
      return std::log(space_.Sum(next_logs_.unaryExpr(&ExpOrZero)));
    };
    const double unlifted = surplus(0);
    if (unlifted < 0) surplus(FindRoot(surplus, unlifted, -unlifted, 1e-14, stiffness));
    Normalise(weights);
  }

  double Divergence(const Minibatch& batch, ConstSlice point) override {
    const auto term = [](double u, double log) { return u > 0 ? u * (std::log(u) - log) : 0; };
    return space_.Sum(space_.Weights(point).binaryExpr(logs_, term)) + FreeDivergence(batch, point);
  }

  void Accept(ConstSlice next) override {
    logs_ = space_.Weights(next).binaryExpr(next_logs_, [](double u, double log) {
      return u > 0 ? std::log(u) : std::min(log, kLeastLog);
    });
  }

  void Serialize(State& state) override { state("logs", logs_); }

 private:
  void Normalise(Slice weights) {
    next_logs_.array() -= space_.Max(next_logs_);
    weights = next_logs_.unaryExpr(&ExpOrZero);
    const double sum = space_.Sum(weights);
    weights /= sum;
    next_logs_.array() -= std::log(sum);
  }

  Vector logs_;
  Vector next_logs_;
  Vector levels_;
};

}  // namespace

std::unique_ptr<Geometry> MakeEntropy(const Context& context) {
  return std::make_unique<Entropy>(context);
}

}  // namespace unisum
