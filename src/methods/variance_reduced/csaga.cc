#include <fmt/format.h>

#include <cmath>

#include "methods/common/step_schedule.h"
#include "methods/common/stored_mean.h"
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
class Csaga final : public Method {
 public:
  Csaga(const Context& context, CompositeProblem& problem, const MethodOptions& options)
      : context_(context),
        problem_(problem),
        schedule_(context, StepSchedule::Default::kConstant),
        inner_(context.coordinator, problem.inner(), BatchFor(problem.inner(), options),
               options.seed, Purpose::kBatch),
        outer_(context.coordinator, problem.outer(), BatchFor(problem.outer(), options),
               options.seed, Purpose::kOuterBatch) {}

  // The noise of a smaller batch than the analysis asks for needs a shorter step.
  void Start(const Vector& point) override {
    const double share = static_cast<double>(inner_.rows_a_step()) / NaturalBatch(problem_.inner());
    schedule_.Start([&] { return std::min(share, 1.0) / FullSmoothness(context_); });
    point_ = gradient_ = point;
  }

  void Step() override {
    if (steps_ == 0) FillTables();
    const Eigen::Index outputs = problem_.inner().sizes().outputs;
    const Vector& inner = inner_.Estimate(Span(point_), steps_);
    const Vector& outer = outer_.Estimate(problem_.OuterInput(Span(inner), Span(point_)), steps_);
    gradient_.setZero();
    problem_.AddDirectSlopes(Span(outer), 1, Span(gradient_));
    for (Eigen::Index k = 0; k < outputs; ++k) {
      gradient_ += outer[1 + k] * inner.segment(outputs + k * point_.size(), point_.size());
    }
    context_.regulariser.Prox(point_, gradient_, 1 / schedule_(++steps_), point_);
    context_.oracle.effort().rows_visited +=
        inner_.rows_a_step() + (two_levels() ? outer_.rows_a_step() : 0);
  }

  const Vector& Result() override { return point_; }

  void Serialize(State& state) override {
    state("steps", steps_)("schedule", schedule_)("point", point_)("inner", inner_)("outer",
                                                                                    outer_);
  }

 private:
  bool two_levels() const { return problem_.outer().sizes().rows > 1; }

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
