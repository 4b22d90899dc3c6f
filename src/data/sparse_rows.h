#pragma once

#include <cstdint>
#include <optional>
#include <utility>
#include <vector>

#include "kernels/matrix_view.h"
#include "support/pages.h"

namespace unisum {

// A reader's workspace: sparse rows written in place and then brought into the standard form.
class SparseRows {
 public:
  // Forgets all rows, and makes room for `entries`.
  void Reset(std::int64_t entries);

  Column* indices() const { return indices_.data(); }
  double* values() const { return values_.data(); }
  std::int64_t rows() const { return std::ssize(offsets_) - 1; }
  std::int64_t entries() const { return offsets_.back(); }

  // The open row is the entries from entries() up to `end`.
  // Sorts it by index, and returns an index that occurs twice if there is one.
  std::optional<Column> SortRow(std::int64_t end);
  // Ends a row that has no zeros and no index to drop.
  void EndRow(std::int64_t end) { offsets_.push_back(end); }
  // Ends a row, leaving out zeros and indices outside [first, limit). Returns how many non-zeros
  // were left out.
  std::int64_t FilterAndEndRow(std::int64_t end, std::int64_t first, std::int64_t limit);

  MatrixView View() const;

 private:
  std::vector<std::int64_t> offsets_ = {0};
  Scratch<Column> indices_;
  Scratch<double> values_;
  std::vector<std::pair<Column, double>> sorted_;
};

}  // namespace unisum
