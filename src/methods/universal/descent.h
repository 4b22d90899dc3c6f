#pragma once

#include "methods/common/domain.h"

namespace unisum {

// The step of the universal stochastic gradient method, on any estimate g of the gradient. The
// curvature estimate H replaces a step size:
//
//     x+ = P(x, g, H);  g+ = g(x+);  H = balance(H, <g+ - g, x+ - x>, |x+ - x|)
class UniversalDescent {
 public:
  using Estimate = FunctionRef<void(const Vector& point, Vector& gradient)>;

  explicit UniversalDescent(const Context& context)
      : space_(context.space), domain_(context), stretch_(context.defaults().diameter_stretch) {}

  void Start(const Vector& point) {
    point_ = next_point_ = point;
    gradient_ = next_gradient_ = space_.Zero();
    domain_.Start(point, [&] { return 1e-4 * (1 + space_.Norm(point)); });
  }

  // Draws g afresh: at the start, and when the estimate has changed.
  void Redraw(Estimate estimate) {
    estimate(point_, gradient_);
    if (curvature_ == 0) curvature_ = domain_.FirstCurvature(gradient_);
  }

  void Step(Estimate estimate) {
    domain_.Prox(point_, gradient_, curvature_, next_point_);
    estimate(next_point_, next_gradient_);
    curvature_ *= domain_.Reach(next_point_, stretch_);
    const double change = space_.Dot(next_gradient_ - gradient_, next_point_ - point_);
    curvature_ = domain_.Balance(curvature_, change, space_.Norm(next_point_ - point_));
    point_.swap(next_point_);
    gradient_.swap(next_gradient_);
  }

  const Vector& point() const { return point_; }

  void Serialize(State& state) {
    state("point", point_)("gradient", gradient_)("curvature", curvature_)("domain", domain_);
  }

 private:
  const Space& space_;
  Domain domain_;
  double stretch_;
  Vector point_;
  Vector gradient_;
  Vector next_point_;
  Vector next_gradient_;
  double curvature_ = 0;
};

}  // namespace unisum
