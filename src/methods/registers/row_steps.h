#pragma once

#include <vector>

#include "cluster/exchange/key_swap.h"
#include "methods/method.h"
#include "methods/registers/cells.h"

namespace unisum {

// What a batch's gradient g comes to, summed over the ranks.
struct GradientSums {
  Lanes products = Lanes::Zero();  // With the stored vectors.
  double squares = 0;              // |g|^2, in the weights.
};

// A batch's work for a model with one output, entry by entry on its cells. That needs no point and
// no list of the batch's keys: an entry reads one cache line, and later adds to it. Threads divide
// the columns, so each keeps its own part in its own cache.
//
// The cells are those of the keys that this rank holds. With a swap, they are replicas.
class RowSteps {
 public:
  RowSteps(const Context& context, Cells& cells, KeySwap* swap);

  // Takes the next batch, and finds the summand's slopes at the point `mix` of the stored vectors.
  void Score(Oracle::SummandId summand, const Lanes& mix, double intercept);

  // Either of these follows, and returns the intercept's part of the batch's mean g.

  // stored vectors += shares * g, for cells of one or two lanes.
  double Add(const Lanes& shares);
  // Puts g in a lane that is all 0. Products are with the vectors as they were scored.
  double Deposit(int lane, GradientSums& sums);
  // Cells::Spread, at the keys of the last deposit.
  void Spread(int lane, const Lanes& shares);

 private:
  // One thread's entries of a row.
  struct Run {
    std::int64_t begin;
    std::int64_t end;
  };
  struct alignas(64) Workspace {
    Column first_column = 0;
    std::vector<Run> runs;
    std::vector<double> products;  // Of each row with each stored vector.
    Pages<Column> touched;         // A key may come more than once.
    std::size_t count = 0;
    double squares = 0;
  };

  void DivideColumns();
  void Prepare(Batch batch);
  void PrepareNext();
  void OnThreads(const auto& work);
  void FindRun(Run& run, const Workspace& workspace) const;
  template <int kStride, bool kHasEras>
  void ScorePart(auto values, Workspace& workspace) const;
  template <int kStride, bool kSwaps>
  void AddPart(auto values, const Lanes& shares, Workspace& workspace);
  void DepositPart(auto values, int lane, Workspace& workspace);
  void SwapDeposits(int lane, Out totals, double& squares);

  const Context& context_;
  LinearProblem& problem_;
  const MatrixView& matrix_;
  const Column* sorted_indices_;  // As they were read, which is how the threads divide them.
  Cells& cells_;
  KeySwap* swap_;
  Buffer outbox_;  // For Add: cells of the shared keys, with this rank's sums in the first lane.
  Pages<Column> shared_keys_;
  std::size_t shared_count_ = 0;

  BatchSampler sampler_;
  std::int64_t prepared_ = -1;  // The batch whose rows these are.
  Rows rows_;
  std::vector<double> slopes_;  // Each over the batch size.
  std::vector<Workspace> workspaces_;
};

}  // namespace unisum
