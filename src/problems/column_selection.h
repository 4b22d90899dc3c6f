#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "kernels/matrix_view.h"
#include "support/aligned.h"

namespace unisum {

// Renumbers some of a matrix's columns from 0, in order.
class ColumnSlots {
 public:
  static constexpr Column kLeftOut = ~Column{0};

  // `chosen` is increasing. Columns travel between ranks as doubles.
  void Choose(std::span<const double> chosen, std::int64_t columns);

  std::int64_t size() const { return size_; }

  // Writes a row's non-zeros in the chosen columns, and returns their count. Both arrays need
  // room for one more than that.
  std::int64_t Pick(const MatrixView& matrix, Row row, Column* slots, double* values) const;

 private:
  std::vector<Column> slots_;
  std::int64_t size_ = 0;
};

// A sparse copy of some columns of a matrix. Rows keep their numbers.
class ColumnSelection {
 public:
  // Only `rows`, which is increasing, is copied; the other rows are left empty.
  MatrixView Copy(const MatrixView& matrix, Rows rows, const ColumnSlots& slots);

 private:
  std::vector<std::int64_t> offsets_;
  std::vector<Column> indices_;
  Buffer values_;
};

}  // namespace unisum
