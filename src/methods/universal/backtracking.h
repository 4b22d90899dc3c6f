#pragma once

#include <cmath>

#include "methods/method.h"

namespace unisum {

// The line search of Nesterov, "Universal gradient methods for convex optimization problems", and
// the best point that it has seen.
class Backtracking {
 public:
  // A step from x to x+, with f at both.
  struct Trial {
    const Vector& from;
    const Vector& gradient;  // At x.
    const Vector& to;
    double loss_before;
    double loss_after;
    double share = 1;  // Of epsilon that the step may use.
  };

  explicit Backtracking(const Context& context) : context_(context) {}

  void Start(const Vector& point, double loss) {
    best_ = point;
    best_objective_ = loss + context_.regulariser.Value(point);
  }

  double curvature() const { return curvature_; }

  // Halves H if f(x+) <= f(x) + <grad f(x), x+ - x> + (H / 2) |x+ - x|^2 + eps / 2, else doubles
  // it.
  bool Accepts(const Trial& trial) {
    Consider(trial.to, trial.loss_after);
    const auto move = trial.to - trial.from;
    const double square = context_.space.Dot(move, move);
    const double rounding = 4e-16 * std::abs(trial.loss_before);
    const double bound = trial.loss_before + context_.space.Dot(trial.gradient, move) +
                         (curvature_ * square + trial.share * Epsilon()) / 2 + rounding;
    const bool accepted = trial.loss_after <= bound || curvature_ > 1e300;
    // Where the point cannot move, halving would go on until H underflows.
    curvature_ *= !accepted ? 2 : square > 0 && curvature_ > 1e-100 ? 0.5 : 1;
    return accepted;
  }

  const Vector& best() const { return best_; }

  void Serialize(State& state) {
    state("curvature", curvature_)("best", best_)("best_objective", best_objective_);
  }

 private:
  void Consider(const Vector& point, double loss) {
    const double objective = loss + context_.regulariser.Value(point);
    if (!(objective < best_objective_)) return;
    best_objective_ = objective;
    best_ = point;
  }

  // At a kink no H passes the test unless eps is positive.
  double Epsilon() const {
    const double tol = context_.options.stopping.tol;
    const double relative =
        tol > 0 || context_.oracle.traits().smooth ? tol : StoppingOptions().tol;
    return context_.options.method.epsilon.value_or(relative * std::abs(best_objective_));
  }

  const Context& context_;
  double curvature_ = 1;
  Vector best_;
  double best_objective_ = 0;
};

}  // namespace unisum
