#pragma once

#include <array>

#include "problems/linear/linear_problem.h"
#include "support/vector.h"

namespace unisum {

// The weights of a one-output linear model on sparse rows, each beside an optional companion, for
// steps that are linear in the rows. Those need no list of touched keys and no batch gradient: a
// row's entry reads one cache line, and later adds to it. Threads divide the columns, so each keeps
// its own part in its own cache.
class FoldedWeights {
 public:
  using Pair = std::array<double, 2>;  // For a weight and for its companion.

  FoldedWeights(const LinearProblem& problem, bool paired, std::int64_t batch_size);

  // These move the features' entries, and no intercept.
  void Load(const Vector& weights, const Vector& companions);
  void Unload(Vector& weights, Vector& companions) const;

  // scores[i] = <row i, mix[0] weights + mix[1] companions>
  void Score(Rows rows, Pair mix, Out scores);
  // (weights, companions) += shares * sum over i of slopes[i] row i, for the rows last scored.
  void Add(In slopes, Pair shares);

 private:
  // One thread's entries of a row.
  struct Run {
    std::int64_t begin;
    std::int64_t end;
  };
  struct alignas(64) Workspace {
    Column first_column = 0;
    std::vector<Run> runs;
    std::vector<double> scores;
  };

  template <int kWidth, class Values>
  void ScorePart(Values values, Rows rows, Pair mix, Workspace& workspace) const;
  template <int kWidth, class Values>
  void AddPart(Values values, In slopes, Pair shares, const Workspace& workspace);

  const MatrixView& matrix_;
  const Column* sorted_indices_;  // As they were read, which is how the threads divide them.
  int width_;
  Buffer cells_;
  std::vector<Workspace> workspaces_;
};

}  // namespace unisum
