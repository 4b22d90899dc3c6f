#pragma once

#include <utility>
#include <vector>

#include "cluster/exchange/drift.h"
#include "cluster/exchange/exchange.h"
#include "cluster/exchange/merge_schedule.h"
#include "kernels/row_products.h"
#include "support/aligned.h"

namespace unisum {

// The `local` exchange: each thread of each rank works on its own copy of the keys that it uses.
// A copy is the last merged value plus s times the worker's changes since, and a merge adds up all
// workers' changes. A key that one worker has to itself is never merged.
//
// All members are for use on every rank at once, while answering a query.
class Replicas {
 public:
  // Collective.
  Replicas(Exchange& exchange, const MergeSchedule& schedule, int threads);

  int threads() const { return static_cast<int>(copies_.size()); }
  Out Copy(int thread) { return copies_[thread]; }

  // Sets each s. The copies must be merged. The free key stands for a feature whose squared
  // value is `free_square` in each of all `rows`.
  void Scale(double caution, double free_square, std::int64_t rows);
  // Empty if every penalised key has uniform_scaling().
  KeyFactors scalings() const { return scalings_; }
  double uniform_scaling() const { return uniform_scaling_; }
  double free_scaling() const { return free_scaling_; }

  // An empty vector stands for zeros.
  void Load(In held);
  void SetFree(In values);
  // The copies must be merged.
  void Store(Out held) const;

  // For each thread, between two merges: calls step(piece) on all of `visits`; see Drift.
  void RunStage(int thread, Range visits, FunctionRef<void(Range)> step);
  // Stages count from 1, and the last of a round merges every key.
  void MergeAfter(int stage);
  void MergeAll() { MergeAfter(1 << schedule_.levels()); }

  // This rank's part of the sum, over the merges since the last call, of (sum of d)^2 - s (sum of
  // d^2) for the workers' changes d of a key: how much more they cost together than each reckoned.
  double TakeExcess() { return std::exchange(excess_, 0.0); }

 private:
  Range Coordinates(Range keys) const { return {keys.begin * width_, keys.end * width_}; }
  Range PrivateTo(int thread) const;
  void PlanDrifts(double caution, double free_energy);
  double SumChanges(Range keys, Out changes) const;
  void ForPieces(std::int64_t keys, const auto& work);
  void Apply(Range coordinates, const double* changes, double* merged);

  Exchange& exchange_;
  const MergeSchedule& schedule_;
  std::int64_t width_;
  std::int64_t shared_;      // The first so many keys.
  Range free_;               // Coordinates in a copy.
  std::vector<Plan> plans_;  // By level.

  std::vector<float> scalings_;  // Of the first keys, and then 1 for all the others.
  Buffer shares_;                // 1 / s
  double free_square_ = 1;
  double uniform_scaling_ = 1;
  double free_scaling_ = 1;

  std::vector<Pages<double>> copies_;  // A thread never touches the pages of another's keys.
  Pages<double> merged_;               // Of the shared keys.
  std::vector<double> merged_free_;
  Pages<double> changes_;  // This rank's.
  Pages<double> totals_;
  std::vector<double> excess_by_part_;
  double excess_ = 0;
  std::vector<Drift> drifts_;
  std::vector<double> relief_by_thread_;  // What RunStage adds to the excess.
};

}  // namespace unisum
