#include "methods/newton/proximal_quadratic.h"

#include <cmath>

namespace unisum {

const Vector& ProximalQuadratic::Minimise(const Regulariser& regulariser, const Vector& point,
                                          const Vector& gradient, const Vector& metric,
                                          Product multiply, Limits limits) {
  last_.point = ahead_.point = point;
  last_.gradient = ahead_.gradient = gradient;
  double stiffness = 1;  // H is at most this multiple of the metric along the steps taken.
  double momentum = 1;
  double enough = -1;
  for (int round = 0; round < limits.products; ++round) {
    curvatures_ = stiffness * metric;
    regulariser.Prox(ahead_.point, ahead_.gradient, curvatures_, next_.point);
    move_ = next_.point - ahead_.point;
    multiply(move_, product_);
    const double allowed = move_.dot(curvatures_.cwiseProduct(move_));
    const double bend = move_.dot(product_);
    if (bend > allowed) {
      stiffness *= 1.3 * bend / allowed;
      continue;
    }
    next_.gradient = ahead_.gradient + product_;

    const bool overshot = move_.dot(metric.cwiseProduct(next_.point - last_.point)) < 0;
    const double next_momentum = overshot ? 1 : 0.5 + std::sqrt(0.25 + momentum * momentum);
    const double carry = overshot ? 0 : (momentum - 1) / next_momentum;
    ahead_.point = next_.point + carry * (next_.point - last_.point);
    ahead_.gradient = next_.gradient + carry * (next_.gradient - last_.gradient);
    momentum = next_momentum;
    std::swap(last_, next_);

    const double squared_mapping = stiffness * allowed;
    if (enough < 0) enough = limits.forcing * limits.forcing * squared_mapping;
    if (squared_mapping <= enough) break;
    stiffness *= 0.97;
  }
  return last_.point;
}

}  // namespace unisum
