#include <algorithm>
#include <cmath>

#include "methods/aprox/geometry.h"
#include "support/find_root.h"

namespace unisum {
namespace {

// The divergence of h(x) = |x|_p^2 / (2 (p - 1)). With q conjugate to p, grad h(x) is
// Mirror(x, p) / (p - 1), and Mirror(., q) undoes Mirror(., p).
class Pnorm final : public Geometry {
 public:
  Pnorm(const Context& context, double p) : Geometry(context), p_(p), q_(p / (p - 1)) {}

  double DefaultStep(const Scale& scale) const override { return DefaultStepInNorm(scale, q_); }

  void Start(const Vector& point) override {
    mirrored_ = linear_ = weights_ = space_.Weights(point);
  }

  void Centre(const Minibatch& batch) override {
    const auto point = batch.point();
    mirrored_ = space_.Weights(point);
    norm_ = Mirror(mirrored_, p_);
  }

  // Scaled by (p - 1) step, the cost is |u|_p^2 / 2 - <pulls, u> + (p - 1) step psi(u).
  void Step(const Minibatch& batch, ConstSlice slope, double step, Slice next) override {
    StepFreely(batch, slope, step, next);
    const double scale = (p_ - 1) * step;
    linear_ = mirrored_ - scale * space_.Weights(slope);
    const auto solve = [&](WeightPenalty terms) {
      terms.kink += scale * regulariser_.weight_penalty().kink;
      terms.curvature += scale * regulariser_.weight_penalty().curvature;
      Solve(terms);
    };
    regulariser_.constraint().Impose(space_, solve, Span(linear_), Span(weights_));
    space_.Weights(next) = weights_;
  }

  double Divergence(const Minibatch& batch, ConstSlice point) override {
    const auto weights = space_.Weights(point);
    const double squares = std::pow(Norm(weights, p_), 2) + norm_ * norm_;
    return (squares / 2 - space_.Dot(mirrored_, weights)) / (p_ - 1) + FreeDivergence(batch, point);
  }

 private:
  // base^exponent with the sign of the base. Most are 0 in a sparse solution.
  static double Power(double base, double exponent) {
    return base == 0 ? 0 : std::copysign(std::pow(std::abs(base), exponent), base);
  }

  double Norm(ConstSlice vector, double order) const {
    const double top = space_.Max(vector.cwiseAbs());
    if (!(top > 0)) return 0;
    const auto term = [&](double value) { return Power(std::abs(value) / top, order); };
    return top * std::pow(space_.Sum(vector.unaryExpr(term)), 1 / order);
  }

  // v = the gradient of |v|_order^2 / 2. Returns the norm, which is also the dual norm of the
  // result.
  double Mirror(Vector& vector, double order) const {
    const double norm = Norm(vector, order);
    if (norm > 0)
      vector =
          vector.unaryExpr([&](double value) { return norm * Power(value / norm, order - 1); });
    return norm;
  }

  // Given N = |u|_p, each weight solves N (u / N)^(p - 1) + curvature u = its pull, within the
  // bounds.
  void Solve(const WeightPenalty& terms) {
    const double low = terms.bounds.low;
    const double high = terms.bounds.high;
    const auto pull = [&](double raw) {
      return std::clamp(Shrink(raw - terms.slope, terms.kink), low == 0 ? 0 : -kInfinity,
                        high == 0 ? 0 : kInfinity);
    };
    weights_ = linear_.unaryExpr(pull);
    const double free_norm = Mirror(weights_, q_);
    if (terms.curvature == 0 && space_.Max(weights_) <= high && -space_.Max(-weights_) >= low)
      return;

    const auto excess = [&](double norm) {
      weights_ = linear_.unaryExpr([&](double raw) {
        return std::clamp(norm * Share(pull(raw) / norm, terms.curvature), low, high);
      });
      return 1 - Norm(weights_, p_) / norm;
    };
    if (free_norm > 0) {
      excess(FindRoot(excess, -kInfinity, free_norm, 1e-14));
    } else {
      weights_.setConstant(std::clamp(0.0, low, high));
    }
  }

  // Solves w^(p - 1) + curvature w = pull. That is convex in t = w^(p - 1): Newton's method from
  // above.
  double Share(double pull, double curvature) const {
    if (curvature == 0 || pull == 0) return Power(pull, q_ - 1);
    const double size = std::abs(pull);
    double t = std::min(size, std::pow(size / curvature, p_ - 1));
    for (double change = t; change > 1e-9 * t; t -= change) {
      const double stiffness = curvature * std::pow(t, q_ - 2);
      change = (t + stiffness * t - size) / (1 + (q_ - 1) * stiffness);
    }
    return std::copysign(std::pow(t, q_ - 1), pull);
  }

  double p_;
  double q_;
  double norm_ = 0;  // |x|_p
  Vector mirrored_;  // (p - 1) grad h(x)
  Vector linear_;
  Vector weights_;
};

}  // namespace

std::unique_ptr<Geometry> MakePnorm(const Context& context, std::optional<double> p) {
  const auto weights = static_cast<double>(context.oracle.traits().shape.penalised_size());
  return std::make_unique<Pnorm>(context, p.value_or(1 + 1 / std::max(std::log(2 * weights), 1.0)));
}

}  // namespace unisum
