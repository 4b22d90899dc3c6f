#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "support/function_ref.h"

namespace unisum {

// Whose gradient each asynchronous step takes, and with what weight. Worker 0 is the server itself,
// whose gradients are always fresh.
//
// A gradient's age is the number of steps since its worker got the point. One that is older than
// the bound is dropped, so a stall holds nobody up. That worker's next is then waited for, so that
// a worker that is always slow is still heard.
//
// Weights make each shard count for its rows, and not for its worker's speed. They also pay back
// what a shard has missed in a stall, and a worker whose weight has become too slight waits.
class AsyncSchedule {
 public:
  // `shares` are the workers' parts of the rows.
  AsyncSchedule(const std::vector<double>& shares, std::int64_t staleness, double steps_per_epoch);

  // A worker is at first absent, and is idle once it has reported.
  void Forget();
  void Reported(int worker);
  // An idle worker to hand the present point to, if there is room for another gradient in time.
  std::optional<int> NextToStart();
  // Whose gradient to apply now; nobody's means wait for a report. A `patient` server takes its own
  // turn only when that is due, and does not fill in for the others.
  std::optional<int> Choose(bool patient) const;
  // Takes the step. Returns the gradient's weight.
  double Apply(int worker);

  std::int64_t oldest_applied() const { return oldest_applied_; }
  std::int64_t dropped() const { return dropped_; }

 private:
  enum class Phase : std::uint8_t { kAbsent, kIdle, kBusy, kReady };
  struct Worker {
    double share = 0;
    Phase phase = Phase::kAbsent;
    std::int64_t started = 0;  // In steps.
    bool awaited = false;
    std::int64_t applied = 0;
    double weight = 0;  // Of its next gradient.
    double given = 0;   // The sum of its weights so far.
  };

  std::int64_t Age(const Worker& worker) const { return steps_ - worker.started; }
  bool InTime(const Worker& worker) const {
    return worker.phase >= Phase::kBusy && Age(worker) <= staleness_;
  }
  std::int64_t CountInTime() const;
  bool OwnTurnIsDue() const;
  bool AwaitedAreDue() const;
  std::optional<int> Oldest(FunctionRef<bool(const Worker&)> eligible) const;
  void Reweigh();
  bool MayStep(const Worker& worker) const;
  void DropIfLate(Worker& worker);

  std::vector<Worker> workers_;
  std::int64_t staleness_;
  double steps_per_epoch_;
  std::int64_t steps_ = 0;
  double heaviest_ = 0;  // Of the next weights.
  std::int64_t oldest_applied_ = 0;
  std::int64_t dropped_ = 0;
};

}  // namespace unisum
