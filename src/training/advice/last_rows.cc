// Rows at the end of a file that are no observations.
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "data/value_types.h"
#include "training/advice/review.h"

namespace unisum {
namespace {

// A total agrees with the sum of the rows above it, to the digits that a spreadsheet shows.
bool IsTotal(double last, double sum_of_all) {
  constexpr double kShownShare = 1e-3;
  return last != 0 && std::abs(sum_of_all - 2 * last) <= kShownShare * std::abs(last);
}

// The labels come first, as they cost no pass.
bool EndsInTotals(Comm& comm, const Shard& shard) {
  constexpr std::int64_t kFewestRows = 8;  // Among fewer, one is such a sum by chance.
  if (shard.total_rows < kFewestRows) return false;
  const std::int64_t rows = shard.matrix.rows;
  const bool has_last = rows > 0 && shard.deal.Number(rows - 1) == shard.total_rows - 1;
  std::array labels = {has_last ? shard.labels.back() : 0.0, AsVector(In(shard.labels)).sum()};
  comm.AllSum(labels);
  if (!IsTotal(labels[0], labels[1])) return false;

  const std::int64_t columns = shard.matrix.columns;
  std::vector<double> values(2 * columns);  // The last row, then the sums.
  for (std::int64_t row = 0; row < rows; ++row) {
    ForEachEntry(shard.matrix, row, [&](Column column, double value) {
      if (has_last && row == rows - 1) values[column] = value;
      values[columns + column] += value;
    });
  }
  comm.AllSum(values);
  std::int64_t totals = 0;
  std::int64_t filled = 0;
  for (std::int64_t j = 0; j < columns; ++j) {
    totals +=
        IsTotal(values[j], values[columns + j]) && values[j] != std::copysign(1, values[j]) ? 1 : 0;
    filled += values[j] != 0 ? 1 : 0;
  }
  return totals > 0 && 2 * totals >= filled;
}

std::int64_t ZeroRowsAtEnd(Comm& comm, const Shard& shard) {
  std::int64_t row = shard.matrix.rows - 1;
  while (row >= 0 && CountNonzeros(shard.matrix, row, row + 1) == 0) --row;
  return shard.total_rows - 1 - MaxOverRanks(comm, row < 0 ? -1 : shard.deal.Number(row));
}

}  // namespace

Warnings FindOddLastRows(Comm& comm, const Shard& shard) {
  constexpr std::int64_t kLongRun = 20;  // Hardly by chance, unless the rows are sorted.
  if (EndsInTotals(comm, shard))
    return {shard.source +
            ": the last row holds the sums of the others; remove it if it is a row of totals"};
  const std::int64_t zeros = ZeroRowsAtEnd(comm, shard);
  if (zeros < kLongRun || zeros == shard.total_rows || shard.matrix.columns < 2) return {};
  return {fmt::format(
      "{}: the last {} rows have nothing but zeros for features, as if they were never written",
      shard.source, zeros)};
}

}  // namespace unisum
