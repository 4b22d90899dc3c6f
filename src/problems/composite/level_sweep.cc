#include "problems/composite/level_sweep.h"

#include <algorithm>

namespace unisum {

// A thread's own sum is no longer than its rows, which bounds the memory for a large Jacobian too.
int LevelSweep::ThreadsFor(std::int64_t rows, std::int64_t sum_size) const {
  constexpr std::int64_t kRowOverhead = 16;  // Drawing and calling cost as much as so many values.
  const std::int64_t values = rows * (sizes_.values_per_row + kRowOverhead);
  return static_cast<int>(std::clamp<std::int64_t>(values / std::max<std::int64_t>(sum_size, 1), 1,
                                                   ThreadsForItems(values, sizes_.threads)));
}

void LevelSweep::Run(std::int64_t rows, Out sum, FunctionRef<void(const Share&)> add) {
  const int threads = ThreadsFor(rows, std::ssize(sum));
  InParallel(threads, [&](int thread) {
    Workspace& own = workspaces_[thread];
    own.memo.resize(sizes_.memo);
    if (thread > 0) own.sum.assign(sum.size(), 0.0);
    add({Part(sizes_.own_rows(), thread, threads), own.memo.data(), own.rows,
         thread > 0 ? Out(own.sum) : sum});
  });
  for (int thread = 1; thread < threads; ++thread)
    AsVector(sum) += AsVector(In(workspaces_[thread].sum));
}

}  // namespace unisum
