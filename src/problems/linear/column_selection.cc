#include "problems/linear/column_selection.h"

#include <algorithm>
#include <bit>

namespace unisum {

template <class SlotOf>
void ColumnSlots::Fill(In marks, const SlotOf& slot_of) {
  is_chosen_.assign(marks.size() / 64 + 1, 0);
  slots_.resize(marks.size());
  for (std::size_t column = 0; column < marks.size(); ++column) {
    if (marks[column] == 0) continue;
    is_chosen_[column / 64] |= std::uint64_t{1} << column % 64;
    slots_[column] = static_cast<Column>(slot_of(marks[column]));
  }
}

void ColumnSlots::Assign(In slots, std::int64_t size) {
  size_ = size;
  Fill(slots, [](double slot) { return slot - 1; });
}

void ColumnSlots::Choose(In marks) {
  size_ = 0;
  Fill(marks, [&](double /*mark*/) { return size_++; });
}

template <class Value>
std::int64_t ColumnSlots::Pick(const MatrixView& matrix, Row row, Column* slots,
                               Value* values) const {
  const auto is_chosen = [&](Column column) { return is_chosen_[column / 64] >> column % 64 & 1; };
  std::int64_t count = 0;
  const auto keep = [&](Column column, double value) {
    slots[count] = slots_[column];
    values[count++] = static_cast<Value>(value);
  };
  if (!matrix.sparse()) {
    ForEachEntry(matrix, row, [&](Column column, double value) {
      if (is_chosen(column) && value != 0) keep(column, value);
    });
    return count;
  }
  // The tests are gathered in a mask, as a branch on each would be mispredicted too often.
  WithSparseValues(matrix, [&](auto stored) {
    const std::int64_t end = matrix.offsets[row + 1];
    for (std::int64_t first = matrix.offsets[row]; first < end; first += 64) {
      std::uint64_t mask = 0;
      for (std::int64_t at = std::min(first + 64, end) - 1; at >= first; --at) {
        mask = 2 * mask + is_chosen(matrix.indices[at]);
      }
      for (; mask != 0; mask &= mask - 1) {
        const std::int64_t at = first + std::countr_zero(mask);
        keep(matrix.indices[at], stored[at]);
      }
    }
  });
  return count;
}

template std::int64_t ColumnSlots::Pick(const MatrixView&, Row, Column*, double*) const;

template <class Value>
const Value* ColumnSelection::Fill(const MatrixView& matrix, Rows rows, const ColumnSlots& slots,
                                   Array<Value>& values) {
  // Pages that are reserved and never written cost nothing.
  const std::int64_t most = std::min(matrix.stored_values(), std::ssize(rows) * slots.size());
  values.reserve(most + slots.size() + 1);
  indices_.reserve(values.capacity());
  offsets_.assign(matrix.rows + 1, 0);
  std::int64_t end = 0;
  for (std::int64_t row = 0; row < matrix.rows; ++row) {
    if (!rows.empty() && rows.front() == row) {
      rows = rows.subspan(1);
      if (std::ssize(values) <= end + slots.size()) {
        values.resize(end + slots.size() + 1);
        indices_.resize(values.size());
      }
      end += slots.Pick(matrix, static_cast<Row>(row), &indices_[end], &values[end]);
    }
    offsets_[row + 1] = end;
  }
  return values.data();
}

MatrixView ColumnSelection::Copy(const MatrixView& matrix, Rows rows, const ColumnSlots& slots) {
  MatrixView copy{.rows = matrix.rows, .columns = slots.size()};
  if (matrix.type == ValueType::kFloat || matrix.type == ValueType::kOne) {
    copy.type = ValueType::kFloat;
    copy.values = Fill(matrix, rows, slots, floats_);
  } else {
    copy.values = Fill(matrix, rows, slots, doubles_);
  }
  copy.offsets = offsets_.data();
  copy.indices = indices_.data();
  return copy;
}

}  // namespace unisum
