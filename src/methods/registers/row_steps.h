#pragma once

#include <vector>

#include "methods/method.h"
#include "methods/registers/cells.h"

namespace unisum {

// A batch's work for a model with one output, entry by entry on its cells. That needs no point and
// no list of the batch's keys: an entry reads one cache line, and later adds to it. Threads divide
// the columns, so each keeps its own part in its own cache.
//
// The cells are those of the keys that this rank holds.
class RowSteps {
 public:
  RowSteps(const Context& context, Cells& cells);

  // Draws the next batch's rows and starts to fetch them, for a rank with time to spare.
  void Prepare();
  // Takes the next batch, and finds the summand's slopes at the point `mix` of the stored vectors.
  Rows Score(Oracle::SummandId summand, const Lanes& mix, double intercept);

  // For this rank's part of the batch's sum s.
  double free_sum() const;
  void Add(const Lanes& shares);  // stored vectors += shares * s, for cells of one or two lanes.
  void AddTo(Out sum);            // The weights' part of sum += s.
  Lanes Products() const;         // With the stored vectors, as they were scored.
  double Deposit(int lane);       // Puts s in a lane that is all 0, and returns |s|^2.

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
    std::vector<double> products;   // Of each row with each stored vector.
    std::vector<Column> deposited;  // A key may come more than once.
    double squares = 0;
  };

  void DivideColumns();
  void OnThreads(const auto& work);
  void FindRun(Run& run, const Workspace& workspace) const;
  template <int kStride, bool kHasEras>
  void ScorePart(auto values, Workspace& workspace) const;
  template <int kStride>
  void AddPart(auto values, const Lanes& shares, double* cells, const Workspace& workspace) const;
  void DepositPart(auto values, int lane, Workspace& workspace) const;

  const Context& context_;
  LinearProblem& problem_;
  const MatrixView& matrix_;
  const Column* sorted_indices_;  // As they were read, which is how the threads divide them.
  Cells& cells_;

  BatchSampler sampler_;
  std::int64_t prepared_ = -1;  // The batch whose rows these are.
  Rows rows_;
  std::vector<double> slopes_;
  std::vector<Workspace> workspaces_;
};

}  // namespace unisum
