#include "methods/newton/quasi_newton.h"

#include "methods/common/average.h"

namespace unisum {
namespace {

constexpr int kMostStepsPerBuild = 200;
constexpr int kStepsPerEpoch = 20;
constexpr double kEpochStep = 0.35;  // As a share of a Newton step.

QuasiNewtonDescent::Growth GrowthOf(const LossTraits& loss) {
  using enum QuasiNewtonDescent::Growth;
  return loss.quadratic ? kQuadratic : loss.curvature_bound == kInfinity ? kExponential : kUnknown;
}

// As many pairs as cost no more than half a pass to go through. A quadratic needs next to none.
int Memory(const Context& context, const WorkModel& work) {
  constexpr double kWorkOfPair = 6;  // For each coordinate.
  const double least = context.linear().loss().traits().quadratic ? 2 : 5;
  return static_cast<int>(
      std::clamp(work.Pass() / (kWorkOfPair * static_cast<double>(context.space.whole().size())),
                 least, 30.0));
}

}  // namespace

QuasiNewton::QuasiNewton(const Context& context, SecondOrder& parts)
    : context_(context),
      parts_(parts),
      descent_(context.space, Memory(context, parts.work),
               GrowthOf(context.linear().loss().traits())),
      precision_(parts.work.PassPrecision()) {
  if (RowSpaceInverse::Suits(context)) row_space_.emplace(context, parts.hessian);
}

void QuasiNewton::Start(const Vector& point) {
  context_.space.Assign(iterate_, point);
  ridge_ = context_.space.Zero();
  context_.regulariser.AddCurvature(ridge_);
}

// A batch must have more rows than there are features, or its noise outweighs its gain. A given
// start is taken to be too near the optimum for batches, and a quadratic gains as much from any
// pass.
void QuasiNewton::Begin() {
  reduces_variance_ =
      context_.space.IsZero(iterate_) &&
      context_.oracle.rows() / kStepsPerEpoch > context_.exchange.map().keys_in_use() &&
      !context_.linear().loss().traits().quadratic;
  parts_.constant.Improve(iterate_);
  RemoveCommonShift(context_.linear(), iterate_);
  MoveTo(iterate_);
  begun_ = true;
}

void QuasiNewton::MoveTo(const Vector& point) {
  descent_.MoveTo(point, std::bind_front(&QuasiNewton::Evaluate, this));
}

double QuasiNewton::Evaluate(const Vector& point, Vector& gradient) {
  parts_.scores.SetPrecision(precision_);
  const double loss = parts_.scores.MoveTo(point, gradient).loss;
  context_.regulariser.AddSmoothGradient(point, gradient);
  return loss + context_.regulariser.Value(point);
}

void QuasiNewton::Step() {
  if (!begun_) return Begin();
  const std::int64_t rows_visited = context_.oracle.effort().rows_visited;
  const double before = descent_.value();
  RebuildIfDue();
  ++steps_since_build_;
  reduces_variance_ ? TryEpoch() : Descend();
  const double passes = static_cast<double>(context_.oracle.effort().rows_visited - rows_visited) /
                        static_cast<double>(context_.oracle.rows());
  passes_ += passes;
  forecast_.Observe((before - descent_.value()) / std::abs(descent_.value()), passes);
}

void QuasiNewton::Descend() {
  constexpr double kLeastSingleFall = 1e-9;  // As a share of F, about its rounding.
  const double before = descent_.value();
  const bool single = precision_ == Precision::kSingle;
  stuck_ = !descent_.Step(std::bind_front(&QuasiNewton::Evaluate, this),
                          std::bind_front(&QuasiNewton::Precondition, this), single ? 6 : 30,
                          RescalesNow());
  if (!single || before - descent_.value() > kLeastSingleFall * std::abs(before)) return;
  precision_ = Precision::kDouble;
  stuck_ = false;
  MoveTo(descent_.point());
}

// An inverse on all features is nearly to scale, so one that is costly to apply is seldom rescaled.
bool QuasiNewton::RescalesNow() const {
  constexpr double kCostlyRound = 1.25;  // In passes.
  constexpr int kPeriod = 4;
  const Preconditioner& preconditioner = parts_.preconditioner;
  const bool costly =
      in_row_space() || (preconditioner.covers_all() &&
                         preconditioner.RoundWork() > kCostlyRound * parts_.work.Pass());
  return !costly || (steps_since_build_ + 1) % kPeriod == 0;
}

// A build pays at once if the curvatures have changed much. If they have changed a little, or if
// the block could be larger, it waits until steps have cost as much, and are set to cost as much
// again.
void QuasiNewton::RebuildIfDue() {
  constexpr double kFarMove = 1;
  constexpr double kNearMove = 0.2;
  // The budget for a block as a share of the passes, which one on all features may exceed.
  constexpr double kShareOfPast = 1;
  constexpr double kShareOfForecast = 0.2;
  if (built_curvature_ == 0) return Rebuild(/*far=*/true, /*in_row_space=*/false);
  Preconditioner& preconditioner = parts_.preconditioner;
  const double to_come = forecast_.PassesFor(context_.options.stopping.tol);
  const bool stronger =
      row_space_
          ? !in_row_space() && AffordsRowSpace(to_come)
          : preconditioner.Strengthen(std::min(kShareOfPast * passes_, kShareOfForecast * to_come));
  const double move = parts_.MoveOfScores(
      context_.space.Dot(descent_.point() - built_point_, descent_.gradient() - built_gradient_),
      built_curvature_);
  const double steps = std::min<double>(steps_since_build_, to_come / 2);
  // In the row space the few rows whose curvatures have changed hold up every step.
  const bool pays =
      in_row_space()
          ? move > 0 && steps * parts_.work.RowSpaceRound() >= parts_.work.RowSpaceFactors()
          : move > kNearMove && steps * preconditioner.RoundWork() >= preconditioner.BuildWork();
  if (!stronger && move <= kFarMove && !pays) return;
  Rebuild(move > kFarMove, in_row_space() || (row_space_ && stronger));
  // The pairs are all that is known of what a block leaves out.
  if (in_row_space() || preconditioner.covers_all() || move > kFarMove) descent_.Forget();
}

// It ends a run in a few steps, so it may cost several times the passes so far.
bool QuasiNewton::AffordsRowSpace(double passes_to_come) const {
  constexpr double kMultipleOfPast = 10;
  constexpr double kShareOfForecast = 0.3;  // A short lull in the falls makes it far too long.
  const WorkModel& work = parts_.work;
  return work.InnerProducts() + work.RowSpaceFactors() <=
         std::min(kMultipleOfPast * passes_, kShareOfForecast * passes_to_come) * work.Pass();
}

void QuasiNewton::Precondition(const Vector& residual, Vector& result) {
  in_row_space() ? row_space_->Apply(residual, result)
                 : parts_.preconditioner.Apply(residual, result);
}

void QuasiNewton::Rebuild(bool far, bool in_row_space) {
  parts_.hessian.Update();
  in_row_space ? row_space_->Build() : parts_.preconditioner.Build(ridge_, /*passing=*/far);
  context_.space.Assign(built_point_, descent_.point());
  context_.space.Assign(built_gradient_, descent_.gradient());
  built_curvature_ = parts_.hessian.MeanCurvature();
  steps_since_build_ = 0;
}

// x -= step P^-1 (g_B(x) - g_B(s) + grad F(s) + psi'' (x - s)), from the snapshot s.
void QuasiNewton::TryEpoch() {
  Oracle& oracle = context_.oracle;
  const Vector snapshot = iterate_ = descent_.point();
  constexpr std::int64_t kMostRowsPerFeature = 500;  // A larger batch has no noise left to lose.
  const std::int64_t batches = std::max<std::int64_t>(
      kStepsPerEpoch, oracle.rows() / (kMostRowsPerFeature * context_.space.whole().keys));
  Average second_half;
  second_half.Start(iterate_);
  for (int step = 0; step < kStepsPerEpoch; ++step) {
    parts_.scores.GradientChange({oracle.NextBatch().number, batches}, iterate_, estimate_);
    estimate_ += descent_.gradient() + ridge_.cwiseProduct(iterate_ - snapshot);
    parts_.preconditioner.Apply(estimate_, move_);
    iterate_ -= kEpochStep * move_;
    if (2 * step >= kStepsPerEpoch) second_half.Add(iterate_);
  }

  const double before = descent_.value();
  MoveTo(second_half.mean());
  const double fall = (before - descent_.value()) / std::abs(before);
  if (!(fall > 0)) MoveTo(snapshot);
  reduces_variance_ = fall > 0.1;  // Nearer the optimum, L-BFGS gains more for its passes.
}

std::optional<ProgressEstimate> QuasiNewton::progress_estimate() const {
  if (!begun_) return ProgressEstimate{std::nullopt, kInfinity};
  const double gap =
      context_.regulariser.GapOfGradient(context_.space.Weights(descent_.gradient()));
  return ProgressEstimate{descent_.value(), gap / std::abs(descent_.value()),
                          stuck_ || steps_since_build_ >= kMostStepsPerBuild};
}

void QuasiNewton::Serialize(State& state) {
  state("begun", begun_);
  if (!begun_) {
    state("start", iterate_);
    return;
  }
  state("descent", descent_)("preconditioner", parts_.preconditioner)("precision", precision_);
  state("reduces_variance", reduces_variance_)("steps_since_build", steps_since_build_)(
      "stuck", stuck_)("passes", passes_)("forecast", forecast_);
  state("built_point", built_point_)("built_gradient", built_gradient_)("built_curvature",
                                                                        built_curvature_);
  if (row_space_) state("row_space", *row_space_);
  if (state.loading()) Evaluate(descent_.point(), estimate_);
}

}  // namespace unisum
