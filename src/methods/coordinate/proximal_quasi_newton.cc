#include "methods/coordinate/proximal_quasi_newton.h"

#include "methods/coordinate/descent.h"

namespace unisum {
namespace {

constexpr double kShareOfTolerance = 0.3;  // Leaves room for the estimate of the gap to be low.

// A block's entry serves in some hundred sweeps, of which dense rows need fewer.
double UseOfEntry(const Context& context) { return context.linear().matrix().sparse() ? 100 : 20; }

}  // namespace

ProximalQuasiNewton::ProximalQuasiNewton(const Context& context, SecondOrder& parts)
    : context_(context),
      parts_(parts),
      budget_(parts.work.FirstBudget()),
      precision_(parts.work.PassPrecision()) {}

void ProximalQuasiNewton::Start(const Vector& point) {
  context_.space.Assign(point_, point);
  context_.space.Resize(scratch_);
}

void ProximalQuasiNewton::Expand() {
  parts_.scores.SetPrecision(precision_);
  loss_ = parts_.scores.MoveTo(point_, gradient_).loss;
  Measure();
}

void ProximalQuasiNewton::Measure() {
  objective_ = loss_ + context_.regulariser.Value(point_);
  gap_ = context_.regulariser.EstimateGap(point_, gradient_, loss_, scratch_);
}

void ProximalQuasiNewton::Step() {
  // Every server holds a few dozen vectors of the working set.
  constexpr std::int64_t kMostCoordinates = 2'000'000;
  constexpr double kShareForBlock = 0.5;  // Of the passes that were taken for the want of one.

  if (steps_ == 0) {
    parts_.constant.Improve(point_);
    Expand();
    first_loss_ = loss_;
    ++steps_;
    return;
  }
  Vector marks;
  const bool grows = ChooseFeatures(marks);
  too_wide_ = context_.space.Sum(marks) * context_.linear().outputs() > kMostCoordinates;
  if (too_wide_) return;

  context_.oracle.UncountedIfAbandoned([&] {
    parts_.hessian.Update();
    Subproblem subproblem(context_, parts_, marks, budget_, UseOfEntry(context_));
    Descent descent(context_, parts_, subproblem, subproblem.Metric(steps_, blocks_),
                    {subproblem.FromModel(point_), subproblem.FromModel(gradient_), loss_},
                    precision_);
    const Descent::Outcome outcome = descent.Run(
        {.wanted_gap = kShareOfTolerance * context_.options.stopping.tol * std::abs(objective_),
         .first_loss = first_loss_,
         .set_may_grow = grows});
    subproblem.ToModel(descent.place().point, point_);
    budget_ += kShareForBlock * outcome.steps * parts_.set.share() * parts_.work.Pass();
    precision_ = descent.precision();
    parts_.set.Widen();
    if (subproblem.narrowed() || outcome.stuck) return Expand();
    gradient_ = subproblem.gradient_on_set();
    loss_ = descent.place().loss;
    Measure();
  });
  ++steps_;
  watch_.Observe(objective_, gap_);
}

// The support, and as many again of the features whose slopes are steepest. Those near the kink's
// are taken too, as they may pass it once the others have moved. Returns whether any were left out
// that have passed it.
bool ProximalQuasiNewton::ChooseFeatures(Vector& marks) {
  constexpr double kNearKink = 0.8;
  constexpr std::int64_t kFewestNewcomers = 100;
  constexpr double kNewcomersPerPassed = 2;
  const Space& space = context_.space;
  const Eigen::Index own = space.shape().penalised_keys;
  const Eigen::ArrayXd steepness = context_.regulariser.Steepness(gradient_);
  const std::int64_t support = parts_.set.Mark(point_, Vector::Zero(own), 0, marks);
  const std::int64_t all = parts_.set.features();
  const bool affords_all = parts_.work.Plan(all, budget_, UseOfEntry(context_)).features == all;
  const std::int64_t affordable =
      affords_all ? all : parts_.work.MostFeatures(all, budget_, UseOfEntry(context_));
  const auto count_passed = [&] {
    return space.Total(
        static_cast<double>((marks.head(own).array() == 0 && steepness > 1).count()));
  };
  const std::int64_t room =
      std::min<std::int64_t>(std::max({support, kFewestNewcomers, affordable - support}),
                             std::llround(kNewcomersPerPassed * count_passed()) + kFewestNewcomers);
  const bool takes_all =
      affords_all && support + room >= all && !context_.linear().matrix().sparse();
  parts_.set.Mark(point_, steepness - (takes_all ? 0 : kNearKink), room, marks);
  return count_passed() > 0;
}

std::optional<ProgressEstimate> ProximalQuasiNewton::progress_estimate() const {
  constexpr int kMostIdleSteps = 3;
  constexpr std::int64_t kMostSteps = 100;
  if (steps_ == 0) return ProgressEstimate{std::nullopt, kInfinity};
  return ProgressEstimate{objective_, gap_ / std::abs(objective_),
                          too_wide_ || watch_.idle_steps() >= kMostIdleSteps ||
                              steps_ >= kMostSteps || !std::isfinite(objective_)};
}

void ProximalQuasiNewton::Serialize(State& state) {
  state("point", point_)("steps", steps_)("budget", budget_)("precision", precision_);
  state("first_loss", first_loss_)("too_wide", too_wide_)("watch", watch_);
  if (state.loading() && steps_ > 0) Expand();
}

}  // namespace unisum
