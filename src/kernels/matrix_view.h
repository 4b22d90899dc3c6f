#pragma once

#include <cstdint>
#include <span>

namespace unisum {

using Row = std::uint32_t;  // A row's place in its shard.
using Column = std::uint32_t;
using Rows = std::span<const Row>;
using Keys = std::span<const Column>;

// Passes take rows in blocks of at most so many, a whole number of any kernel's tiles and vectors.
constexpr std::size_t kMostBlockRows = 48;

// Of arithmetic. Single precision is twice as fast on dense rows, for work that need not be exact.
enum class Precision : std::uint8_t { kDouble, kSingle };

// Dense matrices hold bytes, floats or doubles; sparse ones hold ones, floats or doubles.
enum class ValueType : std::uint8_t { kOne, kByte, kFloat, kDouble };

// A borrowed matrix: dense row by row with no padding, or compressed sparse rows.
struct MatrixView {
  std::int64_t rows = 0;
  std::int64_t columns = 0;
  ValueType type = ValueType::kDouble;
  const void* values = nullptr;           // Unused for kOne.
  double scale = 1;                       // A stored byte k stands for k * scale.
  const std::int64_t* offsets = nullptr;  // rows + 1 of them; null when dense.
  const Column* indices = nullptr;        // Distinct within a row; in a shard, increasing.

  bool sparse() const { return offsets != nullptr; }
  std::int64_t stored_values() const { return sparse() ? offsets[rows] : rows * columns; }
};

// Stands in for the values of a matrix whose entries are all 1.
struct AllOnes {
  double operator[](std::int64_t /*position*/) const { return 1; }
};

// Calls visit(values), with the values of a sparse matrix in their own type.
template <class Visit>
decltype(auto) WithSparseValues(const MatrixView& matrix, Visit&& visit) {
  if (matrix.type == ValueType::kOne) return visit(AllOnes{});
  if (matrix.type == ValueType::kFloat) return visit(static_cast<const float*>(matrix.values));
  return visit(static_cast<const double*>(matrix.values));
}

// The same for a dense matrix. The values are not yet multiplied by its scale.
template <class Visit>
decltype(auto) WithDenseValues(const MatrixView& matrix, Visit&& visit) {
  if (matrix.type == ValueType::kByte) {
    return visit(static_cast<const std::uint8_t*>(matrix.values));
  }
  if (matrix.type == ValueType::kFloat) return visit(static_cast<const float*>(matrix.values));
  return visit(static_cast<const double*>(matrix.values));
}

// Calls visit(column, value) for each stored entry of a row.
void ForEachEntry(const MatrixView& matrix, std::int64_t row, auto&& visit) {
  if (matrix.sparse()) {
    WithSparseValues(matrix, [&](auto values) {
      const std::int64_t end = matrix.offsets[row + 1];
      for (std::int64_t at = matrix.offsets[row]; at < end; ++at) {
        visit(matrix.indices[at], static_cast<double>(values[at]));
      }
    });
  } else {
    WithDenseValues(matrix, [&](auto values) {
      const std::int64_t columns = matrix.columns;
      const double scale = matrix.scale;
      for (std::int64_t column = 0; column < columns; ++column) {
        visit(static_cast<Column>(column), scale * values[row * columns + column]);
      }
    });
  }
}

}  // namespace unisum
