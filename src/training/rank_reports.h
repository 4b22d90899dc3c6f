#pragma once

#include "cluster/coordinator.h"
#include "support/stopwatch.h"
#include "unisum/train.h"

namespace unisum {

// Measures what each rank does from its construction on.
class RankMeter {
 public:
  explicit RankMeter(Comm& comm) : comm_(comm), start_(comm.traffic()) {}

  // Collective. Fills in the summary's ranks, and its straggler if there is one.
  void Report(const RankStatistics& statistics, std::int64_t rows, Summary& summary) const;

  const Stopwatch& stopwatch() const { return stopwatch_; }

 private:
  Comm& comm_;
  Traffic start_;
  Stopwatch stopwatch_;
};

}  // namespace unisum
