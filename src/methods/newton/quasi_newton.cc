#include "methods/newton/quasi_newton.h"

#include "methods/common/average.h"

namespace unisum {
namespace {

constexpr int kMemory = 30;
constexpr int kMostStepsPerBuild = 60;
constexpr int kStepsPerEpoch = 20;
constexpr double kEpochStep = 0.35;  // As a share of a Newton step.

}  // namespace

QuasiNewton::QuasiNewton(const Context& context, SecondOrder& parts)
    : context_(context),
      parts_(parts),
      snapshot_(context, &parts.scores.slopes()),
      descent_(context.space, kMemory) {}

void QuasiNewton::Start(const Vector& point) {
  iterate_ = point;
  RemoveCommonShift(context_.linear(), iterate_);
  ridge_ = estimate_ = context_.space.Zero();
  context_.regulariser.AddCurvature(ridge_);
  descent_.MoveTo(iterate_, std::bind_front(&QuasiNewton::Evaluate, this));
  // A batch must have more rows than there are features, or its noise outweighs its gain. A given
  // start is taken to be too near the optimum for batches.
  reduces_variance_ = context_.space.IsZero(point) && context_.oracle.rows() / kStepsPerEpoch >
                                                          context_.exchange.map().keys_in_use();
}

double QuasiNewton::Evaluate(const Vector& point, Vector& gradient) {
  const double loss = parts_.scores.MoveTo(point, gradient).loss;
  context_.regulariser.AddSmoothGradient(point, gradient);
  return loss + context_.regulariser.Value(point);
}

void QuasiNewton::Step() {
  if (PreconditionerIsStale()) Rebuild();
  ++steps_since_build_;
  if (reduces_variance_) return TryEpoch();
  stuck_ = !descent_.Step(std::bind_front(&QuasiNewton::Evaluate, this),
                          std::bind_front(&Preconditioner::Apply, &parts_.preconditioner));
}

// The Hessian changes as F falls. A smaller fall waits until steps have cost as much as a build.
bool QuasiNewton::PreconditionerIsStale() const {
  const double fall = (objective_at_build_ - descent_.value()) / std::abs(descent_.value());
  return fall > 0.25 || (fall > 0.01 && steps_since_build_ >= build_cost_);
}

void QuasiNewton::Rebuild() {
  parts_.hessian.Update();
  parts_.preconditioner.Build(ridge_);
  build_cost_ = parts_.preconditioner.BuildCost();
  objective_at_build_ = descent_.value();
  steps_since_build_ = 0;
  descent_.Forget();
}

// x -= step P^-1 (g_B(x) - g_B(s) + grad F(s) + psi'' (x - s)), from the snapshot s.
void QuasiNewton::TryEpoch() {
  Oracle& oracle = context_.oracle;
  snapshot_.Adopt(iterate_ = descent_.point(), descent_.gradient());
  Average second_half;
  second_half.Start(iterate_);
  for (int step = 0; step < kStepsPerEpoch; ++step) {
    const Batch batch{oracle.NextBatch().number, oracle.rows() / kStepsPerEpoch};
    snapshot_.EstimateOn(batch, iterate_, estimate_);
    estimate_ += ridge_.cwiseProduct(iterate_ - snapshot_.point());
    parts_.preconditioner.Apply(estimate_, move_);
    iterate_ -= kEpochStep * move_;
    if (2 * step >= kStepsPerEpoch) second_half.Add(iterate_);
  }

  const auto evaluate = std::bind_front(&QuasiNewton::Evaluate, this);
  const double before = descent_.value();
  descent_.MoveTo(second_half.mean(), evaluate);
  const double fall = (before - descent_.value()) / std::abs(before);
  if (!(fall > 0)) descent_.MoveTo(snapshot_.point(), evaluate);
  reduces_variance_ = fall > 0.1;  // Nearer the optimum, L-BFGS gains more for its passes.
}

std::optional<ProgressEstimate> QuasiNewton::progress_estimate() const {
  const Space& space = context_.space;
  const double gap =
      context_.regulariser.GapOfGradient(space.SquaredNorm(space.Weights(descent_.gradient())));
  return ProgressEstimate{descent_.value(), gap / std::abs(descent_.value()),
                          stuck_ || steps_since_build_ >= kMostStepsPerBuild};
}

void QuasiNewton::Serialize(State& state) {
  state("descent", descent_)("preconditioner", parts_.preconditioner);
  state("reduces_variance", reduces_variance_)("objective_at_build", objective_at_build_);
  state("build_cost", build_cost_)("steps_since_build", steps_since_build_)("stuck", stuck_);
  if (state.loading()) Evaluate(descent_.point(), estimate_);
}

}  // namespace unisum
