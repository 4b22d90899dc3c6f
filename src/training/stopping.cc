// The part of the driver that decides when a run is checked, what that proves, and when it stops.

#include <algorithm>
#include <cmath>

#include "training/driver.h"

namespace unisum {

std::optional<Status> Driver::ReasonToStop() const {
  if (const std::optional<Status> verdict = Verdict()) return verdict;
  if (!CanGoOn()) return Status::kBudget;
  if (told_to_stop_ || context_.coordinator.stop_requested()) return Status::kInterrupted;
  return std::nullopt;
}

// What a check of the present point has settled, if anything.
std::optional<Status> Driver::Verdict() const {
  if (known_.checked_at != iterations_) return std::nullopt;
  const double objective = known_.certificate.objective;
  if (!std::isfinite(objective)) return Status::kDiverged;
  if (!std::isfinite(first_stationarity_)) return std::nullopt;
  const bool close = context_.certifier.proves()
                         ? known_.certificate.exact || Gap(objective) <= WantedGap()
                         : known_.certificate.stationarity <= stopping_.tol * first_stationarity_;
  return stopping_.tol > 0 && close ? std::optional(Status::kConverged) : std::nullopt;
}

double Driver::Gap(double objective) const {
  return std::max(objective + known_.certificate.rounding - known_.lower_bound, 0.0);
}

// With large counts the Poisson loss is nearly all a constant, and a poor model is within tol |F|.
// So while there is budget, tol applies to the rest, which is half the deviance.
double Driver::WantedGap() const {
  constexpr double kFinestShare = 1e-11;  // Of |F|. Rounding may hide a smaller gap.
  const double objective = known_.certificate.objective;
  if (out_of_budget_) return watch_.promised_tol * std::abs(objective);
  const double wanted = stopping_.tol * std::abs(objective);
  if (!watch_.least_loss) return wanted;
  return std::min(wanted, std::max(stopping_.tol * (objective - *watch_.least_loss),
                                   kFinestShare * std::abs(objective)));
}

double Driver::BudgetShare() const {
  const auto share = [](double spent, auto budget) {
    return budget > 0 ? spent / static_cast<double>(*budget) : 0;
  };
  return std::max({share(static_cast<double>(iterations_), stopping_.iterations),
                   share(Epochs(), stopping_.epochs),
                   stopping_.max_seconds ? share(AgreedSeconds(), stopping_.max_seconds) : 0});
}

bool Driver::BudgetSpent() const {
  return (stopping_.iterations && iterations_ >= *stopping_.iterations) ||
         (stopping_.epochs && Epochs() >= *stopping_.epochs) ||
         (stopping_.max_seconds && AgreedSeconds() >= *stopping_.max_seconds);
}

bool Driver::CanGoOn() const {
  return !BudgetSpent() && !method_.progress_estimate().value_or(ProgressEstimate{}).exhausted;
}

bool Driver::OnGivenSchedule() const {
  return stopping_.check_every && iterations_ % *stopping_.check_every == 0;
}

bool Driver::CheckIsDue() const {
  if (OnGivenSchedule() && !draws_curves()) return true;
  const double last = known_.checked_epochs;
  if (const std::optional<ProgressEstimate> estimate = method_.progress_estimate()) {
    // A check costs a pass or two. Besides the promising ones, a few keep the shown gap fresh.
    constexpr double kEpochsBetweenChecks = 30;
    return !(estimate->relative_gap * known_.gap_correction > stopping_.tol) ||
           Epochs() >= std::max(last + kEpochsBetweenChecks, 1.2 * last);
  }
  if (stopping_.check_every && !draws_curves()) return false;
  if (known_.checked_at < 0 && watched()) return true;
  return std::floor(Epochs()) >= (watched() ? std::floor(last) + 1 : 4 * last + 4);
}

Certificate Driver::Certify(const Vector& point, Certifier::DualId dual) {
  if (!draws_curves()) return context_.certifier.Check(point, dual);
  Certificate certificate;
  OffTheClock([&] { certificate = context_.certifier.Check(point, dual); });
  return certificate;
}

// Spares a costly gradient, which is not small while the loss falls fast.
bool Driver::StillFalling() {
  if (!context_.oracle.traits().costly_gradient || draws_curves() ||
      (stopping_.tol > 0 && !CanGoOn()))
    return false;
  const double before =
      known_.checked_at < 0 || stopping_.tol == 0 ? kInfinity : known_.certificate.objective;
  known_.certificate = {.objective = context_.certifier.Objective(method_.Result()),
                        .stationarity = kInfinity};
  return !(std::abs(known_.certificate.objective - before) <
           0.01 * std::abs(known_.certificate.objective));
}

void Driver::Check() {
  const double before = known_.checked_at < 0 ? kInfinity : known_.certificate.objective;
  if (!StillFalling()) known_.certificate = Certify(method_.Result(), method_.dual());
  known_.checked_at = iterations_;
  known_.checked_epochs = Epochs();
  Learn();
  if (!Verdict() && ProjectionIsDue(before)) Project(/*last=*/false);
  if (Verdict()) return;

  const double objective = known_.certificate.objective;
  const std::optional<ProgressEstimate> estimate = method_.progress_estimate();
  if (estimate && estimate->relative_gap > 0 && known_.certificate.lower_bound) {
    const double proven = (objective - known_.lower_bound) / std::abs(objective);
    known_.gap_correction = std::clamp(proven / estimate->relative_gap / 2, 1.0, 100.0);
  }
  const double rounding = known_.certificate.rounding;
  if (keeps_best_ && objective + rounding < known_.best_objective + known_.best_rounding) {
    known_.best_objective = objective;
    known_.best_rounding = rounding;
    context_.space.Assign(known_.best_point, method_.Result());
  }
}

void Driver::Learn() {
  known_.lower_bound =
      std::max(known_.lower_bound, known_.certificate.lower_bound.value_or(-kInfinity));
}

// A projection costs many passes. So it waits until F has nearly stopped falling, and after a
// failure until the run has grown by a share.
bool Driver::ProjectionIsDue(double objective_before) const {
  constexpr double kGrowthBetweenTries = 1.25;
  if (!watch_.projection || stopping_.tol == 0) return false;
  const ProgressEstimate estimate = method_.progress_estimate().value_or(ProgressEstimate{});
  if (estimate.relative_gap > stopping_.tol ||
      (context_.regulariser.bounds_the_gap() && !estimate.projects))
    return false;
  return std::abs(objective_before - known_.certificate.objective) <=
             WantedGap() + 2 * known_.certificate.rounding &&
         Epochs() >= kGrowthBetweenTries * known_.projected_epochs;
}

// Like any check, it is not counted among the method's epochs.
void Driver::Project(bool last) {
  const Effort effort = context_.oracle.effort();
  const auto project = [&] {
    try {
      watch_.projection->Sharpen(method_.Result(), method_.dual(), WantedGap(), last,
                                 known_.certificate);
    } catch (const StepAbandoned&) {  // The run stops next, with what it knew before.
    }
  };
  draws_curves() ? OffTheClock(project) : project();
  context_.oracle.effort() = effort;
  known_.projected_epochs = Epochs();
  Learn();
}

}  // namespace unisum
