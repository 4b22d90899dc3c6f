#include "training/driver.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "methods/method_table.h"

namespace unisum {

Driver::Driver(const Context& context, Method& method, const StoppingOptions& stopping,
               const Callbacks& callbacks, const Stopwatch& stopwatch)
    : context_(context),
      method_(method),
      keeps_best_(FindMethod(context.options.method.name).Can(kKeepsBest)),
      stopping_(stopping),
      callbacks_(callbacks),
      stopwatch_(stopwatch),
      bytes_before_(context.coordinator.team().bytes_exchanged()) {}

Summary Driver::Run(const Vector& start, const Vector& origin) {
  if (!context_.regulariser.bounds_the_gap() && stopping_.tol > 0) {
    first_stationarity_ = context_.certifier.Check(origin).stationarity;
  }
  method_.Start(start);
  std::optional<Status> status = Observe();
  while (!status) {
    method_.Step();
    ++iterations_;
    status = Observe();
  }
  return Conclude(*status, start);
}

// Between two steps: returns the reason to stop, if there is one.
std::optional<Status> Driver::Observe() {
  const std::optional<Outlook> outlook = method_.outlook();
  const bool last = BudgetSpent() || (outlook && outlook->exhausted);
  std::optional<Status> status;
  std::optional<double> objective = outlook ? outlook->objective : std::nullopt;
  if (last || CheckIsDue()) {
    status = Check();
    objective = certificate_.objective;
  }
  const bool carry_on = !objective || Report(*objective);
  if (status) return status;
  if (last) return Status::kBudget;
  if (carry_on) return std::nullopt;
  return checked_at_ == iterations_ ? Status::kInterrupted : Check().value_or(Status::kInterrupted);
}

bool Driver::CheckIsDue() const {
  if (const std::optional<Outlook> outlook = method_.outlook()) {
    // A check costs a pass or two. Besides the promising ones, a few keep the shown gap fresh.
    constexpr double kEpochsBetweenChecks = 30;
    return !(outlook->relative_gap * optimism_ > stopping_.tol) ||
           Epochs() >= std::max(checked_epochs_ + kEpochsBetweenChecks, 1.2 * checked_epochs_);
  }
  // If nobody is watching and nothing can stop the run early, checks only look for divergence.
  const bool watched = stopping_.tol > 0 || callbacks_.progress;
  if (checked_at_ < 0 && watched) return true;
  return std::floor(Epochs()) >=
         (watched ? std::floor(checked_epochs_) + 1 : 4 * checked_epochs_ + 4);
}

std::optional<Status> Driver::Check() {
  certificate_ = context_.certifier.Check(method_.Result(), method_.dual());
  checked_at_ = iterations_;
  checked_epochs_ = Epochs();
  const double objective = certificate_.objective;
  if (!std::isfinite(objective)) return Status::kDiverged;
  if (certificate_.lower_bound) lower_bound_ = std::max(lower_bound_, *certificate_.lower_bound);
  const bool close = certificate_.lower_bound
                         ? objective - lower_bound_ <= stopping_.tol * std::abs(objective)
                         : certificate_.stationarity <= stopping_.tol * first_stationarity_;
  if (stopping_.tol > 0 && close) return Status::kConverged;

  const std::optional<Outlook> outlook = method_.outlook();
  if (outlook && outlook->relative_gap > 0 && certificate_.lower_bound) {
    const double proven = (objective - lower_bound_) / std::abs(objective);
    optimism_ = std::clamp(proven / outlook->relative_gap / 2, 1.0, 100.0);
  }
  if (keeps_best_ && objective < best_objective_) {
    best_objective_ = objective;
    best_point_ = method_.Result();
  }
  return std::nullopt;
}

bool Driver::BudgetSpent() const {
  return (stopping_.iterations && iterations_ >= *stopping_.iterations) ||
         (stopping_.epochs && Epochs() >= *stopping_.epochs) ||
         (stopping_.max_seconds && stopwatch_.seconds() >= *stopping_.max_seconds);
}

double Driver::Epochs() const {
  return static_cast<double>(context_.oracle.effort().rows_visited) /
         static_cast<double>(context_.oracle.rows());
}

bool Driver::Report(double objective) {
  progress_ = {.iterations = iterations_,
               .epochs = Epochs(),
               .seconds = stopwatch_.seconds(),
               .bytes_exchanged = context_.coordinator.team().bytes_exchanged() - bytes_before_,
               .objective = objective,
               .gap = std::nullopt};
  if (lower_bound_ > -kInfinity && std::isfinite(objective)) {
    progress_.gap = std::max(objective - lower_bound_, 0.0);
  }
  return !callbacks_.progress || callbacks_.progress(progress_);
}

Summary Driver::Conclude(Status status, const Vector& start) {
  // A long step can leave F finite but absurd. A decaying one may recover, so judge at the end.
  const std::optional<double> step = context_.options.method.step;
  if (status == Status::kBudget && step) {
    constexpr double kAbsurdGrowth = 1e4;
    const double first = context_.certifier.Check(start).objective;
    if (certificate_.objective > kAbsurdGrowth * (1 + std::abs(first))) status = Status::kDiverged;
  }

  if (keeps_best_ && status != Status::kConverged) status = FallBackOnBest(status, start);

  Summary summary;
  summary.status = status;
  summary.last = progress_;
  summary.last.objective = certificate_.objective;
  if (status == Status::kDiverged) {
    summary.last.gap.reset();
    summary.message = fmt::format(
        "diverged: the objective is {:.3g} after {} iterations; {}", certificate_.objective,
        iterations_,
        step ? fmt::format("use a --step below {:g}, leave it out, or use --method auto", *step)
             : "scale the columns and labels to a moderate size");
  } else if (certificate_.separates && !context_.regulariser.bounds_the_gap()) {
    summary.message =
        "the classes are separable, so with no penalty there is no optimum and the weights grow "
        "without end; give --l2 a value above 0";
  } else if (status == Status::kBudget && stopping_.tol > 0) {
    summary.message = Shortfall();
  }
  return summary;
}

// Dual steps and smoothing can raise F for a while. Such a point is never the answer.
Status Driver::FallBackOnBest(Status status, const Vector& start) {
  if (const double first = context_.certifier.Check(start).objective; first < best_objective_) {
    best_objective_ = first;
    best_point_ = start;
  }
  returns_best_ = best_objective_ < kInfinity && !(certificate_.objective <= best_objective_);
  if (!returns_best_) return status;
  certificate_.objective = best_objective_;
  Report(best_objective_);
  return status == Status::kDiverged ? Status::kBudget : status;
}

std::string Driver::Shortfall() const {
  const std::string reached =
      progress_.gap
          ? fmt::format("a relative gap of {:.2g}", *progress_.gap / std::abs(progress_.objective))
          : fmt::format("the gradient mapping at {:.2g} of its first value",
                        certificate_.stationarity / first_stationarity_);
  if (BudgetSpent()) {
    return fmt::format(
        "the budget ran out with {}, short of --tol {:g}; raise --epochs, --iterations or "
        "--max-seconds",
        reached, stopping_.tol);
  }
  return fmt::format(
      "rounding stopped progress with {}, short of --tol {:g}; scale the columns or raise --l2",
      reached, stopping_.tol);
}

}  // namespace unisum
