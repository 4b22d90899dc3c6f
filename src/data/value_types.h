// Loops over stored values of any type.
#pragma once

#include <cstdint>

#include "kernels/matrix_view.h"

namespace unisum {

constexpr std::int64_t BytesPerValue(ValueType type) {
  if (type == ValueType::kOne) return 0;
  if (type == ValueType::kByte) return 1;
  return type == ValueType::kFloat ? 4 : 8;
}

// Calls visit(values) with `memory` as an array of `type`, unless that type stores nothing.
void WithWritableValues(ValueType type, void* memory, auto&& visit) {
  if (type == ValueType::kByte) visit(static_cast<std::uint8_t*>(memory));
  if (type == ValueType::kFloat) visit(static_cast<float*>(memory));
  if (type == ValueType::kDouble) visit(static_cast<double*>(memory));
}

// Calls visit(values) with the values of a matrix of either layout, not yet scaled.
void WithValues(const MatrixView& matrix, auto&& visit) {
  if (matrix.sparse()) return WithSparseValues(matrix, visit);
  WithDenseValues(matrix, visit);
}

// Where a row begins among the stored values.
inline std::int64_t RowStart(const MatrixView& matrix, std::int64_t row) {
  return matrix.sparse() ? matrix.offsets[row] : row * matrix.columns;
}

// The non-zeros in rows [begin, end) of a matrix that, if sparse, stores no zeros.
inline std::int64_t CountNonzeros(const MatrixView& matrix, std::int64_t begin, std::int64_t end) {
  if (matrix.sparse()) return matrix.offsets[end] - matrix.offsets[begin];
  return WithDenseValues(matrix, [&](auto values) {
    std::int64_t count = 0;
    for (std::int64_t row = begin; row < end; ++row) {
      const auto* entries = values + row * matrix.columns;
      std::uint32_t in_row = 0;  // A narrow counter fills a vector better.
      for (std::int64_t at = 0; at < matrix.columns; ++at) in_row += entries[at] != 0 ? 1 : 0;
      count += in_row;
    }
    return count;
  });
}

}  // namespace unisum
