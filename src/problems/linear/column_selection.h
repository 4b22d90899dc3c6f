#pragma once

#include <cstdint>
#include <vector>

#include "kernels/matrix_view.h"
#include "support/pages.h"
#include "support/vector.h"

namespace unisum {

// Gives some of a matrix's columns slots, from 0. Several may share one.
class ColumnSlots {
 public:
  // Each column's slot plus 1, or 0 for none. They travel between ranks as doubles.
  void Assign(In slots, std::int64_t size);
  // A slot for each column whose mark is not 0, in order.
  void Choose(In marks);
  std::int64_t size() const { return size_; }
  Keys chosen() const { return chosen_; }

  // Writes a row's non-zeros in the chosen columns, and returns their count. Both arrays need
  // room for as many, and `values` may be null.
  template <class Value>
  std::int64_t Pick(const MatrixView& matrix, Row row, Column* slots, Value* values) const;

 private:
  template <class SlotOf>
  void Fill(In marks, const SlotOf& slot_of);

  std::vector<Column> chosen_;
  std::vector<std::uint64_t> is_chosen_;  // A bit for each column, so that it stays in cache.
  std::vector<Column> slots_;             // By column; only the chosen ones' are set.
  std::int64_t size_ = 0;
};

// A copy of some columns of a matrix, in its layout and type. Rows keep their numbers.
class ColumnSelection {
 public:
  // Only `rows`, which is increasing, is copied; the other rows must not be read.
  MatrixView Copy(const MatrixView& matrix, Rows rows, const ColumnSlots& slots, int threads);

 private:
  template <class Value>
  const Value* CopyDense(const MatrixView& matrix, const Value* values, Rows rows, Keys columns,
                         int threads);
  template <class Value>
  const Value* CopySparse(const MatrixView& matrix, Rows rows, const ColumnSlots& slots,
                          int threads);

  // Pages that are never written cost nothing, so each has room for the whole matrix.
  Pages<std::int64_t> offsets_;
  Pages<Column> indices_;
  Pages<double> values_;
};

}  // namespace unisum
