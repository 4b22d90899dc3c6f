#pragma once

#include <vector>

#include "problems/composite/level.h"
#include "support/aligned.h"
#include "support/function_ref.h"
#include "support/threads.h"

namespace unisum {

// A sum over some of a level's rows, shared among its threads. Each takes a range of this rank's
// rows, and their sums are added in a fixed order.
class LevelSweep {
 public:
  // What one thread works with.
  struct Share {
    Range places;
    double* memo;            // Room for one.
    std::vector<Row>& rows;  // Room for a list.
    Out sum;
  };

  explicit LevelSweep(const Level& level) : sizes_(level.sizes()), workspaces_(sizes_.threads) {}

  // Calls `add` on each share. Together they are expected to visit so many `rows`.
  void Run(std::int64_t rows, Out sum, FunctionRef<void(const Share&)> add);
  // Calls add(row, memo, sum) on all of this rank's rows.
  void OverAllRows(Out sum, const auto& add) {
    Run(sizes_.own_rows(), sum, [&](const Share& share) {
      for (auto row = static_cast<Row>(share.places.begin); row < share.places.end; ++row)
        add(row, share.memo, share.sum);
    });
  }

 private:
  struct alignas(64) Workspace {
    Buffer memo;
    std::vector<Row> rows;
    Buffer sum;
  };

  int ThreadsFor(std::int64_t rows, std::int64_t sum_size) const;

  const Level::Sizes& sizes_;
  std::vector<Workspace> workspaces_;
};

}  // namespace unisum
