#include <fmt/format.h>

#include <cmath>
#include <optional>

#include "methods/common/step_schedule.h"
#include "methods/common/stored_mean.h"
#include "methods/variance_reduced/gauss_newton_metric.h"
#include "problems/composite/composite_problem.h"
#include "unisum/errors.h"

namespace unisum {
namespace {

double NaturalBatch(const Level& level) {
  return std::ceil(std::pow(level.sizes().rows, 2.0 / 3) - 1e-9);
}

std::int64_t BatchFor(const Level& level, const MethodOptions& options) {
  return options.batch_size.value_or(static_cast<std::int64_t>(NaturalBatch(level)));
}

// Zhang and Xiao, "A composite randomized incremental gradient method". With SAGA's estimates y and
// z of the inner value and Jacobian, and v of the outer gradient at y:  x = P(x, z' v, 1 / step).
//
// Least squares on an affine level has the Hessian c Z' Z, which the table gives exactly. It is far
// too ill-conditioned for steps of 1 / L, so unless a step is given they are taken in its norm.
class Csaga final : public Method {
 public:
  Csaga(const Context& context, CompositeProblem& problem, const MethodOptions& options)
      : context_(context),
        problem_(problem),
        schedule_(context, StepSchedule::Default::kConstant),
        inner_(context.coordinator, problem.inner(), BatchFor(problem.inner(), options),
               options.seed, Purpose::kBatch),
        outer_(context.coordinator, problem.outer(), BatchFor(problem.outer(), options),
               options.seed, Purpose::kOuterBatch),
        in_metric_(!options.step && problem.inner().sizes().affine && problem.outer().curvature()) {
  }

  std::optional<double> DefaultStep(const Vector& /*point*/) override {
    return in_metric_ ? MetricStep() : EuclideanStep();
  }

  void Start(const Vector& point) override {
    schedule_.Start([&] { return *DefaultStep(point); });
    point_ = gradient_ = point;
  }

  void Step() override {
    if (steps_ == 0) FillTables();
    if (in_metric_ && !metric_) BuildMetric();
    const Vector& inner = inner_.Estimate(Span(point_), steps_);
    const Vector& outer = outer_.Estimate(problem_.OuterInput(Span(inner), Span(point_)), steps_);
    PullBack(inner, Span(outer).subspan(1, sizes().outputs), gradient_);
    problem_.AddDirectSlopes(Span(outer), 1, Span(gradient_));
    const double step = schedule_(++steps_);
    if (metric_) {
      metric_->Step(point_, gradient_, step / noise_gain_);
    } else {
      context_.regulariser.Prox(point_, gradient_, 1 / step, point_);
    }
    context_.oracle.effort().rows_visited +=
        inner_.rows_a_step() + (two_levels() ? outer_.rows_a_step() : 0);
  }

  const Vector& Result() override { return point_; }

  void Serialize(State& state) override {
    state("steps", steps_)("schedule", schedule_)("point", point_);
    state("inner", inner_)("outer", outer_);
    // A run that was saved with Euclidean steps goes on with them.
    if (state.loading()) in_metric_ = in_metric_ && state.Has("noise_gain");
    if (in_metric_) state("noise_gain", noise_gain_);
  }

 private:
  const Level::Sizes& sizes() const { return problem_.inner().sizes(); }
  bool two_levels() const { return problem_.outer().sizes().rows > 1; }
  bool noisy() const { return context_.options.method.batch_size != MethodOptions::kFullBatch; }

  // The noise of a smaller batch than the analysis asks for needs a shorter step.
  double EuclideanStep() const {
    const double share = static_cast<double>(inner_.rows_a_step()) / NaturalBatch(problem_.inner());
    return std::min(share, 1.0) / FullSmoothness(context_);
  }

  // The table takes an epoch to learn of a move. A weight that only one row knows of converges
  // fastest if an epoch's steps add up to half of Newton's, and not at all if to the whole.
  double MetricStep() const {
    const double epochs =
        static_cast<double>(inner_.rows_a_step()) / static_cast<double>(sizes().rows);
    return noisy() ? std::min(epochs, 1.0) / 2 : 1;
  }

  // gradient = (the Jacobian of an inner term)' slopes
  void PullBack(const Vector& term, In slopes, Vector& gradient) const {
    const auto transposed =
        Eigen::MatrixXd::Map(term.data() + sizes().outputs, sizes().inputs, sizes().outputs);
    const int threads = ThreadsForItems(transposed.size(), sizes().threads);
    InParallel(threads, [&](int thread) {
      const Range part = Part(sizes().inputs, thread, threads);
      gradient.segment(part.begin, part.size()).noalias() =
          transposed.middleRows(part.begin, part.size()) * AsVector(slopes);
    });
  }

  void BuildMetric() {
    const double curvature = problem_.outer().curvature().value_or(0);
    GaussNewtonMetric& metric = metric_.emplace(
        context_, Span(inner_.mean()).subspan(sizes().outputs), curvature, sizes().threads);
    if (steps_ == 0 && noisy()) noise_gain_ = std::max(1.0, NoiseGain(metric, curvature));
  }

  // A move makes the table stale, and the noise of that makes Newton's step move again. This is the
  // second move over the first, by power iteration. It is at most about 1 unless Z is nearly
  // singular.
  double NoiseGain(GaussNewtonMetric& metric, double curvature) {
    constexpr int kSettlingRounds = 2;  // They forget the first direction.
    constexpr int kRounds = 8;  // Each is one draw of the noise, and a step needs it roughly.
    Vector residual = inner_.mean().head(sizes().outputs);
    Vector move(point_.size());
    const auto newton_move = [&] {
      PullBack(inner_.mean(), Span(residual *= curvature), move);
      metric.Solve(move);
      return move.norm();
    };
    double length = newton_move();
    const double reach = length + point_.norm();  // So that rounding does not swallow the move.
    double squares = 0;
    for (int round = 0; round < kSettlingRounds + kRounds && length > 0; ++round) {
      const Vector moved = point_ + reach / length * move;
      inner_.Noise(Span(moved), round, residual);
      length = newton_move();
      if (round >= kSettlingRounds) squares += std::pow(length / reach, 2);
    }
    return std::sqrt(squares / kRounds);
  }

  void FillTables() {
    inner_.Fill(Span(point_));
    outer_.Fill(problem_.OuterInput(Span(inner_.mean()), Span(point_)));
    context_.oracle.effort().rows_visited +=
        context_.oracle.rows() + (two_levels() ? problem_.outer().sizes().rows : 0);
  }

  const Context& context_;
  CompositeProblem& problem_;
  StepSchedule schedule_;
  StoredMean inner_;
  StoredMean outer_;
  bool in_metric_;
  std::optional<GaussNewtonMetric> metric_;  // Made from the table, and never saved.
  double noise_gain_ = 1;
  Vector point_;
  Vector gradient_;
  std::int64_t steps_ = 0;
};

}  // namespace

std::unique_ptr<Method> MakeCsaga(const Context& context) {
  constexpr std::int64_t kLargestJacobian = 100'000'000;
  CompositeProblem& problem = *context.problem.composite();
  if (const Level::Sizes& inner = problem.inner().sizes(); inner.term() > kLargestJacobian) {
    throw InputError(fmt::format(
        "--method csaga keeps the mean Jacobian, and {} x {} is too large; use --method auto",
        inner.outputs, inner.inputs));
  }
  return std::make_unique<Csaga>(context, problem, context.options.method);
}

}  // namespace unisum
