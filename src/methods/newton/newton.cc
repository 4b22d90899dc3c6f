#include "methods/newton/newton.h"

#include <algorithm>
#include <cmath>

#include "support/root.h"

namespace unisum {

Newton::Newton(const Context& context, SecondOrder& parts)
    : context_(context),
      space_(context.space),
      expansion_(parts.expansion),
      hessian_(parts.hessian),
      finder_(context.regulariser.smooth() ? MakeConjugateGradients(context, parts)
                                           : MakeWorkingSetSolver(context, hessian_)),
      has_flats_(context.linear().loss().traits().has_flats) {}

void Newton::Start(const Vector& point) {
  space_.Assign(point_, point);
  if (context_.regulariser.smooth()) RemoveCommonShift(context_.linear(), point_);
  damping_ = space_.Zero();
  space_.Resize(scratch_);
  Expand();
  if (!has_flats_) return;
  // The loss is about as large as the distance to its kink.
  const double scale = means_.loss > 0 ? means_.loss / context_.linear().outputs() : 1;
  if (!context_.linear().outline().smooth) {
    expansion_.Recentre(first_smoothing_ = scale);
    Expand();
  }
  hessian_.Update(/*level=*/true);
  hessian_.Moments(mean_squares_, direction_);
  damping_factor_ = 1e-2 / std::max(scale, 1.0);
}

void Newton::Step() {
  hessian_.Update();
  if (has_flats_) damping_ = damping_factor_ * mean_squares_;
  const double forcing = std::clamp(std::pow(last_gain_, 0.25), 0.01, 0.3);
  const double gap_target = 0.3 * context_.options.stopping.tol * std::abs(objective_);
  const bool far_from_last = has_flats_ || last_gain_ > 1e-2;
  finder_->Find({point_, gradient_, damping_, forcing, gap_target, far_from_last}, direction_);
  const double length = SearchLine();
  space_.Assign(point_, point_ + length * direction_);
  Expand();
  AdaptDamping(length);
  TightenSmoothing();
  watch_.Observe(objective_, gap_ + means_.mismatch);
}

void Newton::Expand() {
  means_ = expansion_.MoveTo(point_, gradient_);
  objective_ = means_.loss + context_.regulariser.Value(point_);
  gap_ = context_.regulariser.EstimateGap(point_, gradient_, means_.loss, scratch_);
}

void Newton::AdaptDamping(double length) {
  if (length > 0.5) damping_factor_ = std::max(damping_factor_ / 10, 1e-30);
  if (length < 0.1) damping_factor_ *= 3;
}

// Once the smoothed problem is solved to well within its distance from the true one.
void Newton::TightenSmoothing() {
  const double smoothed = std::abs(objective_ - means_.loss + means_.smoothed);
  if (!(last_gain_ * std::abs(objective_) < 0.03 * std::min(means_.mismatch, smoothed / 10)))
    return;
  // Less smoothing makes the slopes settle sooner, but magnifies the rounding in them. It is of no
  // use once the mismatch is a small part of the gap and of the first loss.
  const bool settling = means_.mismatch < std::exchange(last_mismatch_, means_.mismatch) / 10;
  const bool minor = means_.mismatch < std::min(gap_, 1e-9 * first_smoothing_);
  const double smoothing = expansion_.smoothing() / (settling || minor ? 1 : 4);
  expansion_.Recentre(std::max(smoothing, 1e-7 * first_smoothing_));
  Expand();
}

// Finds where the slope along the line is nearly 0; unlike F's value, the slope keeps its digits
// near the optimum. On [0, 1] the l1 term is replaced by its chord, which lies above it.
double Newton::SearchLine() {
  const Regulariser& regulariser = context_.regulariser;
  const auto weights = space_.Weights(point_);
  const auto moves = space_.Weights(direction_);
  const double penalty_bend = regulariser.l2() * space_.SquaredNorm(moves);
  double penalty_slope = regulariser.l2() * space_.Dot(weights, moves);
  if (regulariser.l1() > 0)
    penalty_slope +=
        regulariser.l1() * space_.Sum((weights + moves).cwiseAbs() - weights.cwiseAbs());
  const double first_slope = space_.Dot(gradient_, direction_) + penalty_slope;
  last_gain_ = std::abs(first_slope) / (std::abs(objective_) + 1e-300);
  // A gain below rounding cannot be checked, but such a step still shortens the gradient.
  if (last_gain_ < 1e-14) return 1;
  if (!(first_slope < 0)) return 0;

  expansion_.Aim(direction_);
  const auto slope = [&](double t) {
    const Expansion::OnLine loss = expansion_.Along(t);
    const double rise = loss.value - means_.smoothed + t * (penalty_slope + t * penalty_bend / 2);
    if (!(rise <= 1e-12 * std::abs(objective_))) return kInfinity;
    return loss.slope + penalty_slope + t * penalty_bend;
  };
  if (regulariser.smooth()) return RisingRoot(slope, first_slope, 1, -0.05 * first_slope, 16);
  // Only the whole step has exact zeros, so it is preferred.
  return RisingRoot(slope, first_slope, 1, -0.5 * first_slope, 1);
}

std::optional<Outlook> Newton::outlook() const {
  const int patience = has_flats_ ? 40 : 8;
  return Outlook{objective_, (gap_ + means_.mismatch) / std::abs(objective_),
                 watch_.idle_steps() >= patience};
}

void Newton::Serialize(State& state) {
  state("point", point_)("last_gain", last_gain_)("finder", *finder_)("watch", watch_);
  state("mean_squares", mean_squares_)("damping_factor", damping_factor_);
  state("first_smoothing", first_smoothing_)("last_mismatch", last_mismatch_)("expansion",
                                                                              expansion_);
  if (state.loading()) Expand();
}

}  // namespace unisum
