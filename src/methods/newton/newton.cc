#include "methods/newton/newton.h"

#include <algorithm>
#include <cmath>

#include "methods/newton/preconditioner.h"
#include "support/root.h"

namespace unisum {

Newton::Newton(const Context& context)
    : context_(context),
      expansion_(context),
      hessian_(context, expansion_),
      finder_(context.regulariser.smooth() ? MakeConjugateGradients(context, hessian_)
                                           : MakeWorkingSetSolver(context, hessian_)) {}

void Newton::Start(const Vector& point) {
  point_ = point;
  if (context_.regulariser.smooth()) RemoveCommonShift(context_.linear, point_);
  damping_ = scratch_ = context_.space.Zero();
  Expand();
}

void Newton::Step() {
  hessian_.Update();
  const double forcing = std::clamp(std::pow(last_gain_, 0.25), 0.01, 0.3);
  const double gap_target = 0.3 * context_.options.stopping.tol * std::abs(objective_);
  finder_->Find({point_, gradient_, damping_, forcing, gap_target, last_gain_ > 1e-2}, direction_);
  point_ += SearchLine() * direction_;
  Expand();
  WatchProgress();
}

void Newton::Expand() {
  loss_ = expansion_.MoveTo(point_, gradient_);
  objective_ = loss_ + context_.regulariser.Value(point_);
  gap_ = context_.regulariser.EstimateGap(point_, gradient_, loss_, scratch_);
}

// Finds where the slope along the line is nearly 0; unlike F's value, the slope keeps its digits
// near the optimum. On [0, 1] the l1 term is replaced by its chord, which lies above it.
double Newton::SearchLine() {
  const Regulariser& regulariser = context_.regulariser;
  const auto weights = point_.head(context_.space.penalised()).array();
  const auto moves = direction_.head(context_.space.penalised()).array();
  const double penalty_bend = regulariser.l2() * moves.square().sum();
  const double penalty_slope = regulariser.l2() * (weights * moves).sum() +
                               regulariser.l1() * ((weights + moves).abs() - weights.abs()).sum();
  const double first_slope = gradient_.dot(direction_) + penalty_slope;
  last_gain_ = std::abs(first_slope) / (std::abs(objective_) + 1e-300);
  // A gain below rounding cannot be checked, but such a step still shortens the gradient.
  if (last_gain_ < 1e-14) return 1;
  if (!(first_slope < 0)) return 0;

  expansion_.Aim(direction_);
  const auto slope = [&](double t) {
    const Expansion::OnLine loss = expansion_.Along(t);
    const double rise = loss.value - loss_ + t * (penalty_slope + t * penalty_bend / 2);
    if (!(rise <= 1e-12 * std::abs(objective_))) return kInfinity;
    return loss.slope + penalty_slope + t * penalty_bend;
  };
  if (regulariser.smooth()) return RisingRoot(slope, first_slope, 1, -0.05 * first_slope, 16);
  // Only the whole step has exact zeros, so it is preferred.
  return RisingRoot(slope, first_slope, 1, -0.5 * first_slope, 1);
}

void Newton::WatchProgress() {
  const bool lower = objective_ < best_objective_ - 1e-14 * std::abs(objective_);
  const bool surer = gap_ < 0.9 * best_gap_;
  idle_steps_ = lower || surer ? 0 : idle_steps_ + 1;
  best_objective_ = std::min(best_objective_, objective_);
  best_gap_ = std::min(best_gap_, gap_);
}

std::optional<Outlook> Newton::outlook() const {
  constexpr int kPatience = 8;
  return Outlook{objective_, gap_, idle_steps_ >= kPatience};
}

void Newton::Serialize(State& state) {
  state("point", point_)("last_gain", last_gain_)("finder", *finder_);
  state("best_objective", best_objective_)("best_gap", best_gap_)("idle_steps", idle_steps_);
  if (state.loading()) Expand();
}

}  // namespace unisum
