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

  // A copy takes each of its changes copies() times over, so that their mean is right and no merge
  // overshoots. That makes every step timid. Given each key's load, a bound on how many times over
  // an epoch's steps would correct an error in it, this lowers the factor wherever the copies
  // cannot overshoot between two merges, and merges often the keys for which that makes the
  // difference.
  bool worth_easing() const { return copies() > 2 && problem_.outline().keys_per_row > 0; }
  void Ease(In loads);
  // By penalised key; empty if all are copies().
  std::span<const float> factors() const { return factors_; }

  void Load(In model);
  Out Copy(int thread) { return copies_[thread]; }

  void MergeAll();
  void MergeBusyKeys();

 private:
  void FindBusyKeys();
  void SetBusyKeys(std::vector<std::pair<double, std::int64_t>> ranked);
  double Merged(std::int64_t j, double mean);

  Team& team_;
  const Problem& problem_;
  int merges_per_epoch_ = 1;
  int busy_merges_per_merge_ = 1;
  std::int64_t busy_key_count_ = 0;
  std::vector<Buffer> copies_;
  std::vector<std::int64_t> busy_;  // Coordinates, increasing.
  Buffer message_;
  std::vector<float> factors_;
  Buffer merged_;  // With factors: each coordinate as of its last merge.
};

}  // namespace unisum
