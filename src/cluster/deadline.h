#pragma once

#include "cluster/coordinator.h"
#include "support/interval.h"
#include "support/stopwatch.h"

namespace unisum {

// Thrown on every server to give up a step. The method's state must be as if it had not begun.
struct StepAbandoned {};

// Lets a step of many passes heed --max-seconds and signals between them.
class Deadline {
 public:
  explicit Deadline(Coordinator& coordinator) : coordinator_(coordinator) {}

  void SetIn(double seconds) { end_ = stopwatch_.seconds() + seconds; }
  double seconds_left() const { return end_ - stopwatch_.seconds(); }

  // For the servers, together. If the time is up, the step should end with what it has. A request
  // to stop throws StepAbandoned, since a step cut short would change the rest of a resumed run.
  bool HasPassed() const {
    constexpr double kGoOn = 0;
    constexpr double kLate = 1;
    constexpr double kStop = 2;
    const bool stops = coordinator_.stop_requested() || coordinator_.WantsToStop();
    const double news = coordinator_.servers().Max(stops                 ? kStop
                                                   : seconds_left() <= 0 ? kLate
                                                                         : kGoOn);
    if (news < kStop) return news > kGoOn;
    coordinator_.NoteStop(/*others_want_to=*/true);
    throw StepAbandoned();
  }

 private:
  Coordinator& coordinator_;
  Stopwatch stopwatch_;
  double end_ = kInfinity;
};

}  // namespace unisum
