#pragma once

#include <chrono>

#include "methods/method.h"
#include "unisum/train.h"

namespace unisum {

class Stopwatch {
 public:
  double seconds() const { return std::chrono::duration<double>(Clock::now() - start_).count(); }

 private:
  using Clock = std::chrono::steady_clock;
  Clock::time_point start_ = Clock::now();
};

// The one loop that runs every method, on the coordinator: step, check when due, report, stop.
class Driver {
 public:
  Driver(const Context& context, Method& method, const StoppingOptions& stopping,
         const Callbacks& callbacks, const Stopwatch& stopwatch);

  // `origin` is where a run without --init starts. The summary has no model; see result().
  Summary Run(const Vector& start, const Vector& origin);

  const Vector& result() { return returns_best_ ? best_point_ : method_.Result(); }

 private:
  std::optional<Status> Observe();
  std::optional<Status> Check();
  bool CheckIsDue() const;
  bool BudgetSpent() const;
  bool Report(double objective);
  Summary Conclude(Status status, const Vector& start);
  Status FallBackOnBest(Status status, const Vector& start);
  std::string Shortfall() const;
  double Epochs() const;

  const Context& context_;
  Method& method_;
  bool keeps_best_;
  StoppingOptions stopping_;
  const Callbacks& callbacks_;
  const Stopwatch& stopwatch_;
  std::int64_t bytes_before_;

  std::int64_t iterations_ = 0;
  std::int64_t checked_at_ = -1;  // In iterations.
  double checked_epochs_ = 0;
  double lower_bound_ = -kInfinity;  // The best that any check has proved.
  double first_stationarity_ = 0;
  double optimism_ = 1;  // By how much the method's last estimate of the gap fell short.
  double best_objective_ = kInfinity;
  Vector best_point_;
  bool returns_best_ = false;
  Certificate certificate_;
  Progress progress_;
};

}  // namespace unisum
