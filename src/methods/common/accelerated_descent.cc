#include "methods/common/accelerated_descent.h"

#include <cmath>
#include <utility>

#include "support/find_root.h"

namespace unisum {

double AcceleratedDescent::Metric::Dot(const Space& space, const Vector& left,
                                       const Vector& right) const {
  const double along_spike = spike ? space.Dot(*spike, left) * space.Dot(*spike, right) : 0;
  return space.Dot(left, diagonal.cwiseProduct(right)) + along_spike;
}

// Steps from `ahead_` to `next_`. The spike acts as a force t spike, with t = stiffness <spike,
// move>: one monotone equation, as in Becker and Fadili, "A quasi-Newton proximal splitting
// method".
void AcceleratedDescent::Prox(const Regulariser& regulariser, const Metric& metric) {
  curvatures_ = stiffness_ * metric.diagonal;
  regulariser.Prox(ahead_.point, ahead_.gradient, curvatures_, next_.point);
  move_ = next_.point - ahead_.point;
  if (!metric.spike) return;
  const Space& space = regulariser.space();
  const Vector& spike = *metric.spike;
  const double unopposed = stiffness_ * space.Dot(spike, move_);
  if (unopposed == 0) return;
  const auto excess = [&](double share) {
    product_ = ahead_.gradient + share * unopposed * spike;
    regulariser.Prox(ahead_.point, product_, curvatures_, next_.point);
    move_ = next_.point - ahead_.point;
    return share - stiffness_ * space.Dot(spike, move_) / unopposed;
  };
  const double if_linear = 1 / (1 + space.Sum(spike.cwiseAbs2().cwiseQuotient(metric.diagonal)));
  excess(FindRoot(excess, -1, if_linear, 1e-3 * if_linear, 1));
}

void AcceleratedDescent::Start(const Vector& point, const Vector& gradient) {
  last_.point = ahead_.point = next_.point = point;
  last_.gradient = ahead_.gradient = gradient;
  stiffness_ = momentum_ = 1;
}

std::optional<double> AcceleratedDescent::TryStep(const Regulariser& regulariser,
                                                  const Metric& metric, Probe probe,
                                                  double easing) {
  constexpr double kMostStiffness = 1e300;
  const Space& space = regulariser.space();
  Prox(regulariser, metric);
  const double allowed = stiffness_ * metric.Dot(space, move_, move_);
  const double rise = probe(next_.point, move_, allowed, product_);
  if (rise > 1 && stiffness_ < kMostStiffness) {
    stiffness_ *= rise;
    return std::nullopt;
  }
  next_.gradient = ahead_.gradient + product_;
  product_ = next_.point - last_.point;
  const bool overshot = metric.Dot(space, move_, product_) < 0;
  const double before =
      std::exchange(momentum_, overshot ? 1 : 0.5 + std::sqrt(0.25 + momentum_ * momentum_));
  const double carry = overshot ? 0 : (before - 1) / momentum_;
  ahead_.point = next_.point + carry * (next_.point - last_.point);
  ahead_.gradient = next_.gradient + carry * (next_.gradient - last_.gradient);
  std::swap(last_, next_);
  return std::exchange(stiffness_, easing * stiffness_) * allowed;
}

void AcceleratedDescent::Restart() {
  ahead_ = last_;
  momentum_ = 1;
}

// The momentum grows by about 1/2 a step, and is stored as a count of steps.
void AcceleratedDescent::Serialize(State& state) {
  double steps = 2 * (momentum_ - 1);
  state("point", last_.point)("ahead", ahead_.point)("curvature", stiffness_)("momentum_steps",
                                                                              steps);
  momentum_ = 1 + steps / 2;
}

const Vector& AcceleratedDescent::MinimiseQuadratic(const Regulariser& regulariser,
                                                    const Vector& point, const Vector& gradient,
                                                    const Metric& metric, Product multiply,
                                                    const Limits& limits) {
  constexpr double kEasing = 0.97;  // The metric is the diagonal of H, so 1 is nearly right.
  constexpr double kMargin = 1.3;   // Over the curvature that refused a step.
  const auto probe = [&](const Vector& /*next*/, const Vector& move, double allowed,
                         Vector& change) {
    multiply(move, change);
    const double curvature = regulariser.space().Dot(move, change);
    return curvature > allowed ? kMargin * curvature / allowed : 1;
  };
  Start(point, gradient);
  double enough = -1;
  int round = 0;
  for (; round < limits.products; ++round) {
    if (round > 0 && round % limits.products_per_look == 0 && limits.deadline.HasPassed()) break;
    const std::optional<double> mapping = TryStep(regulariser, metric, probe, kEasing);
    if (!mapping) continue;
    if (enough < 0) enough = limits.forcing * limits.forcing * *mapping;
    if (*mapping <= enough) break;
  }
  gave_up_ = round == limits.products;
  return last_.point;
}

}  // namespace unisum
