#include "methods/newton/proximal_quadratic.h"

#include <cmath>

#include "support/root.h"

namespace unisum {

double ProximalQuadratic::Metric::Dot(const Space& space, const Vector& left,
                                      const Vector& right) const {
  const double along_spike = spike ? space.Dot(*spike, left) * space.Dot(*spike, right) : 0;
  return space.Dot(left, diagonal.cwiseProduct(right)) + along_spike;
}

// Steps from `ahead_` to `next_`. The spike acts as a force t spike, with t = stiffness <spike,
// move>: one monotone equation, as in Becker and Fadili, "A quasi-Newton proximal splitting
// method".
void ProximalQuadratic::Prox(const Regulariser& regulariser, const Metric& metric,
                             double stiffness) {
  curvatures_ = stiffness * metric.diagonal;
  regulariser.Prox(ahead_.point, ahead_.gradient, curvatures_, next_.point);
  move_ = next_.point - ahead_.point;
  if (!metric.spike) return;
  const Space& space = regulariser.space();
  const Vector& spike = *metric.spike;
  const double unopposed = stiffness * space.Dot(spike, move_);
  if (unopposed == 0) return;
  const auto excess = [&](double share) {
    product_ = ahead_.gradient + share * unopposed * spike;
    regulariser.Prox(ahead_.point, product_, curvatures_, next_.point);
    move_ = next_.point - ahead_.point;
    return share - stiffness * space.Dot(spike, move_) / unopposed;
  };
  const double if_linear = 1 / (1 + space.Sum(spike.cwiseAbs2().cwiseQuotient(metric.diagonal)));
  excess(RisingRoot(excess, -1, if_linear, 1e-3 * if_linear, 1));
}

const Vector& ProximalQuadratic::Minimise(const Regulariser& regulariser, const Vector& point,
                                          const Vector& gradient, const Metric& metric,
                                          Product multiply, const Limits& limits) {
  const Space& space = regulariser.space();
  last_.point = ahead_.point = next_.point = point;
  last_.gradient = ahead_.gradient = gradient;
  double stiffness = 1;  // H is at most this multiple of the metric along the steps taken.
  double momentum = 1;
  double enough = -1;
  int round = 0;
  for (; round < limits.products; ++round) {
    if (round > 0 && round % limits.products_per_look == 0 && limits.deadline.HasPassed()) break;
    Prox(regulariser, metric, stiffness);
    multiply(move_, product_);
    const double allowed = stiffness * metric.Dot(space, move_, move_);
    const double bend = space.Dot(move_, product_);
    if (bend > allowed) {
      stiffness *= 1.3 * bend / allowed;
      continue;
    }
    next_.gradient = ahead_.gradient + product_;

    product_ = next_.point - last_.point;
    const bool overshot = metric.Dot(space, move_, product_) < 0;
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
  gave_up_ = round == limits.products;
  return last_.point;
}

}  // namespace unisum
