#include "data/sparse_rows.h"

#include <algorithm>
#include <functional>

namespace unisum {

void SparseRows::Reset(std::int64_t entries) {
  offsets_.assign(1, 0);
  indices_.Reserve(entries);
  values_.Reserve(entries);
}

std::optional<Column> SparseRows::SortRow(std::int64_t end) {
  const std::int64_t begin = entries();
  const std::span row(indices() + begin, indices() + end);
  if (std::ranges::adjacent_find(row, std::greater_equal<>()) == row.end()) return std::nullopt;

  sorted_.clear();
  for (std::int64_t at = begin; at < end; ++at) sorted_.emplace_back(indices()[at], values()[at]);
  std::ranges::sort(sorted_, {}, &std::pair<Column, double>::first);
  for (std::int64_t at = begin; at < end; ++at) {
    indices()[at] = sorted_[at - begin].first;
    values()[at] = sorted_[at - begin].second;
  }
  const auto twice = std::ranges::adjacent_find(row);
  return twice == row.end() ? std::nullopt : std::optional(*twice);
}

std::int64_t SparseRows::FilterAndEndRow(std::int64_t end, std::int64_t first, std::int64_t limit) {
  std::int64_t kept = entries();
  std::int64_t dropped = 0;
  for (std::int64_t at = kept; at < end; ++at) {
    const Column index = indices()[at];
    const double value = values()[at];
    indices()[kept] = index;
    values()[kept] = value;
    (index >= first && index < limit ? kept : dropped) += value != 0 ? 1 : 0;
  }
  EndRow(kept);
  return dropped;
}

MatrixView SparseRows::View() const {
  return {.rows = rows(), .values = values(), .offsets = offsets_.data(), .indices = indices()};
}

}  // namespace unisum
