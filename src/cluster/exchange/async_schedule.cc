#include "cluster/exchange/async_schedule.h"

#include <algorithm>
#include <cmath>

namespace unisum {

AsyncSchedule::AsyncSchedule(const std::vector<double>& shares, std::int64_t staleness,
                             double steps_per_epoch)
    : staleness_(staleness), steps_per_epoch_(steps_per_epoch) {
  for (const double share : shares) workers_.push_back({share});
  Reweigh();
}

void AsyncSchedule::Forget() {
  for (Worker& worker : workers_) worker.phase = Phase::kAbsent;
}

void AsyncSchedule::Reported(int worker) {
  Worker& reporter = workers_[worker];
  reporter.phase = reporter.phase == Phase::kBusy ? Phase::kReady : Phase::kIdle;
  DropIfLate(reporter);
}

void AsyncSchedule::DropIfLate(Worker& worker) {
  if (worker.phase != Phase::kReady || InTime(worker)) return;
  worker.phase = Phase::kIdle;
  worker.awaited = true;
  ++dropped_;
}

std::int64_t AsyncSchedule::CountInTime() const {
  return std::ranges::count_if(workers_, [&](const Worker& worker) { return InTime(worker); });
}

// Once in a round, however busy the others keep the server.
bool AsyncSchedule::OwnTurnIsDue() const {
  return MayStep(workers_[0]) && Age(workers_[0]) >= std::ssize(workers_);
}

std::optional<int> AsyncSchedule::Oldest(FunctionRef<bool(const Worker&)> eligible) const {
  std::optional<int> oldest;
  for (int i = 1; i < std::ssize(workers_); ++i) {
    if (eligible(workers_[i]) && (!oldest || workers_[i].started < workers_[*oldest].started))
      oldest = i;
  }
  return oldest;
}

std::optional<int> AsyncSchedule::NextToStart() {
  if (CountInTime() + (OwnTurnIsDue() ? 1 : 0) > staleness_) return std::nullopt;
  const std::optional<int> next =
      Oldest([&](const Worker& worker) { return worker.phase == Phase::kIdle && MayStep(worker); });
  if (next) workers_[*next].phase = Phase::kBusy, workers_[*next].started = steps_;
  return next;
}

// Whether the awaited gradients need every step that is left to the oldest of them.
bool AsyncSchedule::AwaitedAreDue() const {
  std::int64_t count = 0;
  std::int64_t age = 0;
  for (const Worker& worker : workers_) {
    if (!worker.awaited || !InTime(worker)) continue;
    ++count;
    age = std::max(age, Age(worker));
  }
  return count > 0 && age + count > staleness_;
}

std::optional<int> AsyncSchedule::Choose(bool patient) const {
  if (AwaitedAreDue()) {
    const int first = Oldest([](const Worker& worker) {
                        return worker.awaited && worker.phase >= Phase::kBusy;
                      }).value_or(0);
    return workers_[first].phase == Phase::kReady ? std::optional(first) : std::nullopt;
  }
  const std::optional<int> ready =
      Oldest([](const Worker& worker) { return worker.phase == Phase::kReady; });
  const bool fills_in = !ready && !patient && MayStep(workers_[0]) && CountInTime() <= staleness_;
  return OwnTurnIsDue() || fills_in ? 0 : ready;
}

// If each worker keeps its rate, these weights give every shard its share within the horizon:
//
//     weight = (share (steps + horizon) - given) / (rate horizon).
//
// No shard then gets more than the horizon ahead. That grows as the root of the epochs, as the sum
// of the batches' noise does, so an imbalance never costs much more than the noise.
void AsyncSchedule::Reweigh() {
  // So many imagined steps, at rates equal to the shares, steady the first real ones.
  const double prior = 8 * static_cast<double>(workers_.size());
  const auto steps = static_cast<double>(steps_);
  const double horizon = prior + std::sqrt(steps_per_epoch_ * (steps_per_epoch_ + steps));
  heaviest_ = 0;
  for (Worker& worker : workers_) {
    if (worker.share == 0) continue;
    const double rate =
        (static_cast<double>(worker.applied) + prior * worker.share) / (steps + prior);
    worker.weight = (worker.share * (steps + horizon) - worker.given) / (rate * horizon);
    heaviest_ = std::max(heaviest_, worker.weight);
  }
}

// Far more uneven weights would waste steps and add noise, so a worker that far ahead waits.
bool AsyncSchedule::MayStep(const Worker& worker) const {
  constexpr double kMostUneven = 3;
  return kMostUneven * worker.weight >= heaviest_;
}

double AsyncSchedule::Apply(int worker) {
  Worker& chosen = workers_[worker];
  if (worker == 0) chosen.started = steps_;
  oldest_applied_ = std::max(oldest_applied_, Age(chosen));
  if (worker > 0) chosen.phase = Phase::kIdle;
  chosen.awaited = false;
  const double weight = chosen.weight;
  chosen.given += weight;
  ++chosen.applied;
  ++steps_;
  for (Worker& other : workers_) DropIfLate(other);
  Reweigh();
  return weight;
}

}  // namespace unisum
