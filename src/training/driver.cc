#include "training/driver.h"

#include <fmt/format.h>

#include <cmath>

#include "methods/method_table.h"
#include "training/advice/shortfall.h"

namespace unisum {

Driver::Driver(const Context& context, Method& method, const StoppingOptions& stopping,
               const Callbacks& callbacks, Watch& watch, Checkpointer& checkpointer,
               Buffers& buffers, const Stopwatch& stopwatch)
    : context_(context),
      method_(method),
      keeps_best_(FindMethod(context.options.method.name).Can(kKeepsBest)),
      stopping_(stopping),
      callbacks_(callbacks),
      watch_(watch),
      checkpointer_(checkpointer),
      buffers_(buffers),
      stopwatch_(stopwatch),
      byte_offset_(-context.coordinator.comm().bytes_exchanged()) {}

Summary Driver::Run(std::optional<Vector> start) {
  if (!context_.certifier.proves() && stopping_.tol > 0) {
    first_stationarity_ = Certify(Origin()).stationarity;
  }
  if (checkpointer_.resumes()) {
    Resume(start);
  } else {
    start_ = std::move(start);
    method_.Start(StartingPoint());
    Observe();
  }
  const std::int64_t first_iteration = iterations_;
  while (!ReasonToStop()) {
    if (iterations_ > first_iteration && checkpointer_.Due(iterations_)) Save(method_.Result());
    Step();
  }
  Summary summary = Finish(*ReasonToStop());
  if (checkpointer_.resumes()) summary.resumed_at = first_iteration;
  return summary;
}

void Driver::Step() {
  if (stopping_.max_seconds) context_.deadline.SetIn(*stopping_.max_seconds - Seconds());
  try {
    method_.Step();
  } catch (const StepAbandoned&) {
    abandoned_step_ = true;
    return;
  }
  ++iterations_;
  Observe();
}

void Driver::Resume(const std::optional<Vector>& restart) {
  checkpointer_.Load([&](State& state) { Serialize(state, restart); });
  buffers_.Restore();
  if (checkpointer_.precision_changed()) known_ = {};  // Its bounds were for the other numbers.
  if (restart)
    known_ = {.checked_epochs = known_.checked_epochs};  // Its points were the other solver's.
  if (callbacks_.notice) callbacks_.notice(fmt::format("resuming after step {}", iterations_));
  for (const Progress& record : history_.records) {
    if (callbacks_.progress) callbacks_.progress(record);
  }
}

void Driver::Evidence::Serialize(State& state) {
  state("checked_at", checked_at)("checked_epochs", checked_epochs)("lower_bound", lower_bound);
  state("objective", certificate.objective)("stationarity", certificate.stationarity);
  state("separates", certificate.separates)("optimism", gap_correction);
  state("best_objective", best_objective)("best_point", best_point);
  if (state.loading() && !state.Has("rounding")) return;
  state("rounding", certificate.rounding)("exact", certificate.exact);
  state("lasting_rounding", certificate.lasting_rounding)("best_rounding", best_rounding);
  state("projected_epochs", projected_epochs);
}

void Driver::Serialize(State& state, const std::optional<Vector>& restart) {
  double seconds = Seconds();
  std::int64_t bytes = BytesExchanged();
  Vector start = start_.value_or(Vector());
  state("start", start);
  if (state.loading()) {
    if (context_.space.Any(start.size() > 0)) start_ = std::move(start);
    method_.Start(restart ? *restart : StartingPoint());
  }
  if (!restart) state("method", method_);
  if (Calibration calibration = context_.calibration; !state.loading())
    state("calibration", calibration);  // It is read before the method is built.

  // The counters come last, as starting and loading a method may move them.
  Effort& effort = context_.oracle.effort();
  state("batches_drawn", effort.batches_drawn)("rows_visited", effort.rows_visited);
  state("iterations", iterations_)("seconds", seconds)("bytes_exchanged", bytes);
  state("known", known_)("history", history_)("buffers", buffers_);
  byte_offset_ += bytes - BytesExchanged();
  if (state.loading()) second_offset_ = seconds;
}

void Driver::Save(const Vector& point) {
  checkpointer_.Save(point, [&](State& state) { Serialize(state); });
}

// The checks here follow from the steps alone, so stopping and resuming does not move them.
void Driver::Observe() {
  const std::optional<ProgressEstimate> estimate = method_.progress_estimate();
  if (CheckIsDue()) {
    // If nobody is watching and nothing can stop the run early, a check only looks for divergence.
    if (!estimate && !watched() && !draws_curves() && !stopping_.check_every &&
        context_.space.AllFinite(method_.Result())) {
      known_.checked_epochs = Epochs();
      return;
    }
    Check();
    Report(known_.certificate.objective);
  } else if (draws_curves()) {
    if (ObjectivePassIsDue()) ObjectivePass();
  } else if (estimate && estimate->objective && CanGoOn()) {
    Report(*estimate->objective);
  }
}

// Objective passes give the steps to a target within a tenth, and a curve 64 pieces at least.
bool Driver::ObjectivePassIsDue() const {
  if (!CanGoOn()) return false;  // The last check follows.
  if (stopping_.check_every) return OnGivenSchedule();
  return 10 * iterations_ >= 11 * reported_at_ || BudgetShare() >= reported_share_ + 1.0 / 64;
}

// The objective alone costs a fraction of a check.
void Driver::ObjectivePass() {
  double objective = 0;
  OffTheClock([&] { objective = context_.certifier.Objective(method_.Result()); });
  if (!std::isfinite(objective)) Check();  // For its verdict.
  Report(objective);
}

// Where gradients are costly, it has the objective alone.
Certificate Driver::FirstCertificate() {
  const bool alone = context_.oracle.traits().costly_gradient && !draws_curves();
  const Vector start = StartingPoint();
  Certificate first;
  buffers_.Aside(
      [&] { first = alone ? Certificate{context_.certifier.Objective(start)} : Certify(start); });
  return first;
}

// Where a run without --init starts.
Vector Driver::Origin() const {
  const Vector whole = context_.problem.Origin();
  Vector origin = whole.size() == 0 ? context_.space.Zero() : context_.space.SliceOf(whole);
  context_.regulariser.Project(origin);
  return origin;
}

std::int64_t Driver::BytesExchanged() const {
  return context_.coordinator.comm().bytes_exchanged() + byte_offset_;
}

void Driver::OffTheClock(FunctionRef<void()> work) {
  const double seconds = Seconds();
  const std::int64_t bytes = BytesExchanged();
  work();
  second_offset_ -= Seconds() - seconds;
  byte_offset_ -= BytesExchanged() - bytes;
}

Progress Driver::ProgressAt(double objective) const {
  Progress progress{iterations_, Epochs(), Seconds(), BytesExchanged(), objective};
  progress.test_loss = test_loss_;
  if (std::isfinite(Gap(objective))) {
    progress.gap = Gap(objective);
  }
  return progress;
}

void Driver::Report(double objective) {
  if (watch_.held_out) OffTheClock([&] { test_loss_ = watch_.held_out->MeanLossAt(result()); });
  reported_at_ = iterations_;
  reported_share_ = BudgetShare();
  const Progress progress = ProgressAt(objective);
  if (checkpointer_.enabled()) history_.records.push_back(progress);
  told_to_stop_ |= callbacks_.progress && !callbacks_.progress(progress);
}

Summary Driver::Finish(Status status) {
  // After a signal, time may be short.
  const bool saves = checkpointer_.enabled();
  if (saves && status == Status::kInterrupted) Save(method_.Result());

  // An unbroken run would not make this last check, so the checkpoint must not remember it.
  Evidence scheduled = saves ? known_ : Evidence{};
  buffers_.Freeze();
  out_of_budget_ = status == Status::kBudget;

  const std::size_t scheduled_records = history_.records.size();
  const bool unchecked = known_.checked_at != iterations_ || abandoned_step_;
  if (unchecked) Check();
  // A penalty's own bound is the one to trust, unless rounding has ended the method's progress.
  const bool projects = watch_.projection && stopping_.tol > 0 && status == Status::kBudget &&
                        !Verdict() && (!context_.regulariser.bounds_the_gap() || !BudgetSpent());
  if (projects) Project(/*last=*/true);
  if (unchecked || projects) Report(known_.certificate.objective);
  status = Verdict().value_or(status);
  // A long step can leave F finite but absurd. A decaying one may recover, so judge at the end.
  constexpr double kAbsurdGrowth = 1e4;
  if (status == Status::kBudget && !keeps_best_ && known_.certificate.objective > kAbsurdGrowth) {
    const double first = std::abs(FirstCertificate().objective);
    if (known_.certificate.objective > kAbsurdGrowth * (1 + first)) status = Status::kDiverged;
  }
  if (keeps_best_ && status != Status::kConverged) status = FallBackOnBest(status);

  if (saves && (status == Status::kConverged || status == Status::kBudget)) {
    const Vector point = result();
    history_.records.resize(scheduled_records);
    std::swap(known_, scheduled);
    Save(point);
    std::swap(known_, scheduled);
  }
  Summary summary{.status = status, .message = Explain(status)};
  summary.last = ProgressAt(known_.certificate.objective);
  if (status == Status::kDiverged) summary.last.gap.reset();
  return summary;
}

// Dual steps and smoothing can raise F for a while. Such a point is never the answer.
Status Driver::FallBackOnBest(Status status) {
  if (const Certificate first = FirstCertificate(); first.objective < known_.best_objective) {
    known_.best_objective = first.objective;
    known_.best_rounding = first.rounding;
    known_.best_point = StartingPoint();
  }
  const double best = known_.best_objective;
  Certificate& last = known_.certificate;
  returns_best_ =
      best < kInfinity && !(last.objective + last.rounding <= best + known_.best_rounding);
  if (!returns_best_) return status;
  last.rounding = known_.best_rounding;
  Report(last.objective = best);
  return Verdict().value_or(status == Status::kDiverged ? Status::kBudget : status);
}

std::string Driver::Explain(Status status) const {
  const Ending ending{.last = ProgressAt(known_.certificate.objective),
                      .tol = watch_.promised_tol,
                      .fall_in_gradient = known_.certificate.stationarity / first_stationarity_,
                      .proves = context_.certifier.proves(),
                      .penalised = context_.regulariser.bounds_the_gap(),
                      .budget_spent = BudgetSpent(),
                      .first_gradient_overflows = !std::isfinite(first_stationarity_),
                      .imbalance = watch_.imbalance};
  if (status == Status::kDiverged) {
    const bool given = context_.options.method.step.has_value();
    return ExplainDivergence(ending, context_.options,
                             given ? method_.DefaultStep(StartingPoint()) : std::nullopt);
  }
  if (known_.certificate.separates && !context_.regulariser.penalises() &&
      context_.regulariser.smooth()) {
    return "the classes are separable, so with no penalty there is no optimum and the weights grow "
           "without end; give --l2 a value above 0";
  }
  if (status == Status::kConverged && out_of_budget_ && watch_.least_loss)
    return ExplainDeviance(ending, context_.options, *watch_.least_loss);
  return status == Status::kBudget && stopping_.tol > 0 ? ExplainShortfall(ending, context_.options)
                                                        : "";
}

}  // namespace unisum
