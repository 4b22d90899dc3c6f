#include "problems/linear/column_selection.h"

#include <algorithm>
#include <bit>

#include "support/threads.h"

namespace unisum {

template <class SlotOf>
void ColumnSlots::Fill(In marks, const SlotOf& slot_of) {
  is_chosen_.assign(marks.size() / 64 + 1, 0);
  slots_.resize(marks.size());
  chosen_.clear();
  for (std::size_t column = 0; column < marks.size(); ++column) {
    if (marks[column] == 0) continue;
    chosen_.push_back(column);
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
    if (values != nullptr) values[count] = static_cast<Value>(value);
    slots[count++] = slots_[column];
  };
  if (!matrix.sparse()) {
    WithDenseValues(matrix, [&](auto stored) {
      for (const Column column : chosen_) {
        if (const auto value = stored[row * matrix.columns + column]; value != 0)
          keep(column, matrix.scale * value);
      }
    });
    return count;
  }
  if (std::ssize(chosen_) == matrix.columns) {
    ForEachEntry(matrix, row, keep);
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
const Value* ColumnSelection::CopyDense(const MatrixView& matrix, const Value* values, Rows rows,
                                        Keys columns, int threads) {
  auto* const copy = reinterpret_cast<Value*>(values_.data());
  InParallel(threads, [&](int thread) {
    for (const Row row : Part(rows, thread, threads)) {
      const Value* const from = values + row * matrix.columns;
      Value* const to = copy + row * columns.size();
      for (std::size_t j = 0; j < columns.size(); ++j) to[j] = from[columns[j]];
    }
  });
  return copy;
}

// Each thread writes from where its first row starts in the matrix. The gaps are then closed.
template <class Value>
const Value* ColumnSelection::CopySparse(const MatrixView& matrix, Rows rows,
                                         const ColumnSlots& slots, int threads) {
  if (offsets_.empty()) {
    offsets_ = Pages<std::int64_t>(matrix.rows + 1);
    indices_ = Pages<Column>(matrix.stored_values());
  }
  auto* const values =
      matrix.type == ValueType::kOne ? nullptr : reinterpret_cast<Value*>(values_.data());
  std::vector<Range> written(threads);
  InParallel(threads, [&](int thread) {
    const Range part = Part(matrix.rows, thread, threads);
    auto next = std::ranges::lower_bound(rows, part.begin);
    std::int64_t end = matrix.offsets[part.begin];
    for (std::int64_t row = part.begin; row < part.end; ++row) {
      if (next != rows.end() && *next == row)
        end += slots.Pick(matrix, *next++, indices_.data() + end,
                          values != nullptr ? values + end : nullptr);
      offsets_[row + 1] = end;
    }
    written[thread] = {matrix.offsets[part.begin], end};
  });
  for (std::int64_t thread = 0, end = 0; thread < threads; end += written[thread++].size()) {
    const auto [first, last] = written[thread];
    if (first == end) continue;
    std::copy(indices_.data() + first, indices_.data() + last, indices_.data() + end);
    if (values != nullptr) std::copy(values + first, values + last, values + end);
    const Range part = Part(matrix.rows, thread, threads);
    for (std::int64_t row = part.begin; row < part.end; ++row) offsets_[row + 1] -= first - end;
  }
  return values;
}

MatrixView ColumnSelection::Copy(const MatrixView& matrix, Rows rows, const ColumnSlots& slots,
                                 int threads) {
  if (values_.empty() && matrix.type != ValueType::kOne)
    values_ =
        Pages<double>(matrix.stored_values() / (matrix.type == ValueType::kDouble ? 1 : 2) + 1);
  MatrixView copy = matrix;
  copy.columns = slots.size();
  if (!matrix.sparse()) {
    WithDenseValues(matrix, [&](auto values) {
      copy.values = CopyDense(matrix, values, rows, slots.chosen(), threads);
    });
    return copy;
  }
  if (matrix.type == ValueType::kDouble) {
    copy.values = CopySparse<double>(matrix, rows, slots, threads);
  } else {
    copy.values = CopySparse<float>(matrix, rows, slots, threads);
  }
  copy.offsets = offsets_.data();
  copy.indices = indices_.data();
  return copy;
}

}  // namespace unisum
