#include "problems/column_selection.h"

namespace unisum {

void ColumnSlots::Choose(std::span<const double> chosen, std::int64_t columns) {
  slots_.assign(columns, kLeftOut);
  size_ = 0;
  for (const double column : chosen) slots_[static_cast<Column>(column)] = size_++;
}

std::int64_t ColumnSlots::Pick(const MatrixView& matrix, Row row, Column* slots,
                               double* values) const {
  const Column* const slot_of = slots_.data();
  std::int64_t count = 0;
  // Write first and keep or drop afterwards: a branch would be mispredicted too often.
  ForEachEntry(matrix, row, [&](Column column, double value) {
    const Column slot = slot_of[column];
    slots[count] = slot;
    values[count] = value;
    count += static_cast<int>(slot != kLeftOut) & static_cast<int>(value != 0);
  });
  return count;
}

MatrixView ColumnSelection::Copy(const MatrixView& matrix, Rows rows, const ColumnSlots& slots) {
  offsets_.assign(matrix.rows + 1, 0);
  std::int64_t end = 0;
  for (std::int64_t row = 0; row < matrix.rows; ++row) {
    if (!rows.empty() && rows.front() == row) {
      rows = rows.subspan(1);
      if (std::ssize(values_) <= end + slots.size()) {
        values_.resize(2 * (end + slots.size() + 1));
        indices_.resize(values_.size());
      }
      end += slots.Pick(matrix, static_cast<Row>(row), &indices_[end], &values_[end]);
    }
    offsets_[row + 1] = end;
  }
  return {.rows = matrix.rows,
          .columns = slots.size(),
          .values = values_.data(),
          .offsets = offsets_.data(),
          .indices = indices_.data()};
}

}  // namespace unisum
