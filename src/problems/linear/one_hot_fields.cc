#include "problems/linear/linear_problem.h"

#include <algorithm>

namespace unisum {

// A field ends at the least column that is any row's second since the field's start.
std::vector<Column> FindOneHotFields(Comm& comm, const LinearProblem& problem) {
  constexpr std::int64_t kSampledRows = 10'000;
  constexpr double kLeastFill = 0.5;   // The share of the fields that a mean row must use.
  constexpr double kMostFields = 256;  // Each costs a round of messages, and a row of a block.
  const MatrixView& matrix = problem.matrix_as_read();
  if (!matrix.sparse()) return {};

  std::vector<Keys> rests;  // Of each sampled row, the columns from the field's start on.
  for (const Row row : problem.SampledRows(kSampledRows)) {
    rests.emplace_back(matrix.indices + matrix.offsets[row],
                       matrix.indices + matrix.offsets[row + 1]);
  }

  const double most = std::min(problem.traits().keys_per_row / kLeastFill, kMostFields);
  for (std::vector<Column> starts = {0}; static_cast<double>(starts.size()) <= most;) {
    std::int64_t end = matrix.columns;
    for (Keys& rest : rests) {
      if (!rest.empty() && rest[0] < starts.back()) rest = rest.subspan(1);
      if (rest.size() > 1) end = std::min<std::int64_t>(end, rest[1]);
    }
    end = std::ranges::min(FromAllRanks(comm, end));
    if (end == matrix.columns) return starts;
    starts.push_back(static_cast<Column>(end));
  }
  return {};
}

}  // namespace unisum
