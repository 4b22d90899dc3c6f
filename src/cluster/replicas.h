#pragma once

#include <vector>

#include "cluster/coordinator.h"
#include "problems/problem.h"

namespace unisum {

// The `local` exchange: each thread of each rank works on its own copy of the model, and a merge
// sets the copies to their mean. The keys that most rows use are merged often and the whole model
// seldom, so the traffic stays in proportion to the arithmetic however wide the model is.
//
// All members are for use on every rank at once, while answering a query.
class Replicas {
 public:
  Replicas(Team& team, const Problem& problem, int threads);

  // From the sizes and the number of hosts, never from a clock, so that a run repeats.
  int merges_per_epoch() const { return merges_per_epoch_; }
  int busy_merges_per_merge() const { return busy_merges_per_merge_; }
  int copies() const { return team_.size() * threads(); }
  int threads() const { return static_cast<int>(copies_.size()); }

  void Load(In model);
  Out Copy(int thread) { return copies_[thread]; }

  void MergeAll();
  void MergeBusyKeys();

 private:
  void FindBusyKeys();

  Team& team_;
  const Problem& problem_;
  int merges_per_epoch_ = 1;
  int busy_merges_per_merge_ = 1;
  std::int64_t busy_key_count_ = 0;
  std::vector<Buffer> copies_;
  std::vector<std::int64_t> busy_;  // Coordinates, increasing.
  Buffer message_;
};

}  // namespace unisum
