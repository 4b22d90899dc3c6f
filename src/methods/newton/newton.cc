#include "methods/newton/newton.h"

#include <algorithm>
#include <cmath>

#include "support/find_root.h"

namespace unisum {

Newton::Newton(const Context& context, SecondOrder& parts, Directions directions)
    : context_(context),
      space_(context.space),
      scores_(parts.scores),
      hessian_(parts.hessian),
      exact_(directions == Directions::kExact),
      finder_(exact_ ? MakeDenseSolver(context, hessian_)
              : context.regulariser.smooth()
                  ? MakeConjugateGradients(context, hessian_, parts.preconditioner)
                  : MakeAcceleratedFinder(context, parts)),
      has_zero_curvature_(context.linear().loss().traits().has_zero_curvature) {}

void Newton::Start(const Vector& point) {
  scores_.SetPrecision(Precision::kDouble);
  space_.Assign(point_, point);
  if (context_.regulariser.smooth()) RemoveCommonShift(context_.linear(), point_);
  damping_ = space_.Zero();
  space_.Resize(scratch_);
  Expand();
  // Where all curvature has underflowed, only the secants show which way the rows pull.
  if (exact_) damping_factor_ = 1e-10;
  if (!has_zero_curvature_) return;
  // The loss is about as large as the distance to its kink.
  const bool has_margin = exact_ && context_.linear().loss().traits().classifies;
  const double scale =
      means_.loss > 0 && !has_margin ? means_.loss / context_.linear().outputs() : 1;
  if (!context_.linear().traits().smooth) {
    scores_.Recentre(first_smoothing_ = scale);
    Expand();
  }
  damping_factor_ = exact_ ? 1 : 1e-2 / std::max(scale, 1.0);
  if (exact_) return;
  hessian_.Level();
  hessian_.Moments(mean_squares_, direction_);
}

void Newton::Step() {
  hessian_.Update(damps_rows() ? damping_factor_ : 0);
  if (!damps_rows()) damping_ = damping_factor_ * mean_squares_;
  const double forcing = std::clamp(std::pow(last_gain_, 0.25), 0.01, 0.3);
  const double gap_target = 0.3 * context_.options.stopping.tol * std::abs(objective_);
  const bool far_from_last = has_zero_curvature_ || last_gain_ > 1e-2;
  if (!finder_->Find({point_, gradient_, damping_, forcing, gap_target, objective_, far_from_last},
                     direction_))
    ++struggles_;
  if (exact_ && context_.regulariser.smooth()) RemoveCommonShift(context_.linear(), direction_);
  double length = SearchLine();
  if (!Advance(length)) length = 0;
  ClearMargins();
  AdaptDamping(length);
  TightenSmoothing();
  watch_.Observe(objective_, gap_ + means_.mismatch);
}

// Goes back, and returns false, if overflow or rounding has misled the search.
bool Newton::Advance(double length) {
  constexpr double kMostRise = 1e-6;
  const double allowed = SmoothedObjective() + kMostRise * std::abs(objective_);
  std::swap(point_, previous_);
  space_.Assign(point_, previous_ + length * direction_);
  // The sum can round past a bound that the direction ends on.
  if (context_.regulariser.constraint().bounds()) context_.regulariser.Project(point_);
  Expand();
  if (SmoothedObjective() <= allowed) return true;
  std::swap(point_, previous_);
  Expand();
  return false;
}

// Steps leave separable rows on their margins, with a loss that is rounding but not 0. With no
// penalty, twice the weights do better.
void Newton::ClearMargins() {
  constexpr double kNearlySeparated = 1e-6;
  if (!has_zero_curvature_ || !context_.linear().loss().traits().classifies ||
      context_.regulariser.bounds_the_gap() || !(objective_ < kNearlySeparated))
    return;
  direction_ = point_;
  scratch_ = 2 * point_;
  context_.regulariser.Project(scratch_);
  if (context_.certifier.Objective(scratch_) == 0) Advance(1);
}

void Newton::Expand() {
  means_ = scores_.MoveTo(point_, gradient_);
  objective_ = means_.loss + context_.regulariser.Value(point_);
  gap_ = context_.regulariser.EstimateGap(point_, gradient_, means_.loss, scratch_);
}

void Newton::AdaptDamping(double length) {
  if (!damps_rows()) {
    if (length > 0.5) damping_factor_ = std::max(damping_factor_ / 10, 1e-30);
    if (length < 0.1) damping_factor_ *= 3;
    return;
  }
  // A loss that is curved everywhere needs none until a step falls short.
  constexpr double kFirstSecant = 1e-2;
  constexpr double kFaintestSecant = 1e-20;
  if (length > 0.5) damping_factor_ /= 10;
  if (length < 0.1)
    damping_factor_ = std::min(
        has_zero_curvature_ ? 3 * damping_factor_ : std::max(10 * damping_factor_, kFirstSecant),
        1.0);
  // Too faint a secant is lost in rounding, and the directions that only it sees go with it.
  if (damping_factor_ < kFaintestSecant)
    damping_factor_ = !exact_ ? 0 : watch_.idle_steps() > 0 ? 1 : kFaintestSecant;
}

// Once the smoothed problem is solved to well within its distance from the true one.
void Newton::TightenSmoothing() {
  if (context_.linear().traits().smooth) return;
  const double smoothed = std::abs(SmoothedObjective());
  const double gain = last_gain_ * std::abs(objective_);
  const bool lost_in_rounding = exact_ && gain < kUlp * first_smoothing_;
  if (!(gain < 0.03 * std::min(means_.mismatch, smoothed / 10)) && !lost_in_rounding) return;
  // Less smoothing makes the slopes settle sooner, but magnifies the rounding in them. It is of no
  // use once the mismatch is a small part of the gap and of the first loss.
  const bool settling = means_.mismatch < std::exchange(last_mismatch_, means_.mismatch) / 10;
  const bool minor = means_.mismatch < std::min(gap_, 1e-9 * first_smoothing_);
  const double smoothing = scores_.smoothing() / (settling || minor ? 1 : 4);
  scores_.Recentre(std::max(smoothing, 1e-7 * first_smoothing_));
  Expand();
}

// Finds where the slope along the line is nearly 0; unlike F's value, the slope keeps its digits
// near the optimum.
double Newton::SearchLine() {
  const Regulariser& regulariser = context_.regulariser;
  const Regulariser::Parabola penalty = regulariser.Along(point_, direction_);
  const double first_slope = space_.Dot(gradient_, direction_) + penalty.slope;
  last_gain_ = std::abs(first_slope) / (std::abs(objective_) + 1e-300);
  // A gain below rounding cannot be checked, but such a step still shortens the gradient.
  if (last_gain_ < 1e-14 && !(exact_ && watch_.idle_steps() >= 2)) return 1;
  if (!(first_slope < 0)) return 0;

  scores_.Aim(direction_);
  const auto slope = [&](double t) {
    const ScoreCache::OnLine loss = scores_.Along(t);
    const double rise =
        loss.value - means_.smoothed + t * (penalty.slope + t * penalty.curvature / 2);
    if (!(rise <= 1e-12 * std::abs(objective_))) return kInfinity;
    return loss.slope + penalty.slope + t * penalty.curvature;
  };
  // A huge value can hold a step far shorter than its row does.
  if (regulariser.smooth())
    return FindRoot(slope, first_slope, 1, -0.05 * first_slope, exact_ ? 1e15 : 16);
  // Only the whole step has exact zeros, so it is preferred.
  return FindRoot(slope, first_slope, 1, -0.5 * first_slope, 1);
}

// As a share of F.
double Newton::EstimatedGap() const {
  // With no penalty, exact steps go on to where the units of the columns no longer show.
  constexpr double kPolishedGain = 1e-13;
  const double mismatch = means_.mismatch / std::abs(objective_);
  const bool bounded = context_.regulariser.bounds_the_gap();
  if (bounded && !exact_) return gap_ / std::abs(objective_) + mismatch;
  // Moving the smoothing's centres can raise F for a few steps.
  if (exact_ && watch_.idle_steps() >= (context_.linear().traits().smooth ? 2 : 10)) return 0;
  return exact_ && !bounded && last_gain_ + mismatch > kPolishedGain ? kInfinity
                                                                     : last_gain_ + mismatch;
}

std::optional<ProgressEstimate> Newton::progress_estimate() const {
  // A huge value's margin grows by about 1 a step, and F shows nothing until it is out of the way.
  const int patience = has_zero_curvature_ || exact_ ? 40 : 8;
  return ProgressEstimate{objective_, EstimatedGap(), watch_.idle_steps() >= patience, exact_};
}

void Newton::Serialize(State& state) {
  state("point", point_)("last_gain", last_gain_)("finder", *finder_)("watch", watch_);
  state("mean_squares", mean_squares_)("damping_factor", damping_factor_);
  state("first_smoothing", first_smoothing_)("last_mismatch", last_mismatch_)("expansion", scores_);
  if (!state.loading() || state.Has("struggles")) state("struggles", struggles_);
  if (state.loading()) Expand();
}

}  // namespace unisum
