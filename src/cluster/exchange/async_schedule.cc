#include "cluster/exchange/async_schedule.h"

#include <algorithm>

namespace unisum {

AsyncSchedule::AsyncSchedule(const std::vector<double>& shares, std::int64_t staleness)
    : staleness_(staleness) {
  for (const double share : shares) workers_.push_back({share});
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

std::optional<int> AsyncSchedule::Choose() const {
  if (AwaitedAreDue()) {
    const int first = Oldest([](const Worker& worker) {
                        return worker.awaited && worker.phase >= Phase::kBusy;
                      }).value_or(0);
    return workers_[first].phase == Phase::kReady ? std::optional(first) : std::nullopt;
  }
  const std::optional<int> ready =
      Oldest([](const Worker& worker) { return worker.phase == Phase::kReady; });
  const bool fills_in = !ready && MayStep(workers_[0]) && CountInTime() <= staleness_;
  return OwnTurnIsDue() || fills_in ? 0 : ready;
}

// Its share of the rows over its share of the steps, which starts at the first by a prior.
double AsyncSchedule::InverseRate(const Worker& worker) const {
  const double prior = 8 * static_cast<double>(workers_.size());
  return worker.share == 0 ? 0
                           : worker.share * (static_cast<double>(steps_) + prior) /
                                 (static_cast<double>(worker.applied) + prior * worker.share);
}

// Far more uneven weights would waste steps and add noise, so a worker that far ahead waits.
bool AsyncSchedule::MayStep(const Worker& worker) const {
  constexpr double kMostUneven = 3;
  return kMostUneven * InverseRate(worker) >= heaviest_;
}

// The weight makes each shard count for its rows, not its speed.
double AsyncSchedule::Apply(int worker) {
  Worker& chosen = workers_[worker];
  if (worker == 0) chosen.started = steps_;
  oldest_applied_ = std::max(oldest_applied_, Age(chosen));
  if (worker > 0) chosen.phase = Phase::kIdle;
  chosen.awaited = false;
  ++chosen.applied;
  ++steps_;
  heaviest_ = 0;
  for (Worker& other : workers_) {
    heaviest_ = std::max(heaviest_, InverseRate(other));
    DropIfLate(other);
  }
  return InverseRate(chosen);
}

}  // namespace unisum
