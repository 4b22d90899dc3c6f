// Single-precision matrices, and the arithmetic of a network's layers on them. The products win
// against Eigen and OpenBLAS as those of symmetric.h do, and pack no factors.
#pragma once

#include <cstdint>
#include <vector>

#include "kernels/matrix_view.h"
#include "support/aligned.h"
#include "support/threads.h"

namespace unisum {

// A matrix that is cut into strips of 16 columns, each stored row by row. Rows and columns can both
// be walked in the order of memory, so no product has to pack its factors.
class PackedMatrix {
 public:
  static constexpr std::int64_t kWidth = 16;

  PackedMatrix() = default;
  // One spare line keeps the strips out of each other's cache sets.
  PackedMatrix(std::int64_t rows, std::int64_t columns)
      : columns_(columns),
        stride_((Padded(rows) + 1) * kWidth),
        values_(Padded(columns) / kWidth * stride_) {}

  static std::int64_t Padded(std::int64_t count) { return (count + kWidth - 1) / kWidth * kWidth; }

  std::int64_t columns() const { return columns_; }
  std::int64_t stride() const { return stride_; }  // From one strip to the next.

  float& operator()(std::int64_t row, std::int64_t column) { return values_[Place(row, column)]; }
  const float& operator()(std::int64_t row, std::int64_t column) const {
    return values_[Place(row, column)];
  }

 private:
  std::int64_t Place(std::int64_t row, std::int64_t column) const {
    return column / kWidth * stride_ + row * kWidth + column % kWidth;
  }

  std::int64_t columns_ = 0;
  std::int64_t stride_ = 0;
  std::vector<float, AlignedAllocator<float>> values_;
};

enum class Activation : std::uint8_t { kIdentity, kRelu, kElu };

// Each kernel works on a range of rows of its result, which must begin at a multiple of 16. It may
// also write the rows up to the next such multiple. Arrays of doubles are row by row, unpadded.
inline Range PartInStrips(std::int64_t rows, int index, int parts) {
  const Range strips = Part(PackedMatrix::Padded(rows) / PackedMatrix::kWidth, index, parts);
  return {strips.begin * PackedMatrix::kWidth,
          index + 1 == parts ? rows : strips.end * PackedMatrix::kWidth};
}

// to[i] = from[i]
void Narrow(const double* from, Range rows, PackedMatrix& to);
// to[i] = row picks[i] of a dense matrix
void Gather(const MatrixView& from, Rows picks, Range rows, PackedMatrix& to);
// Column i of `to` = from[i]
void Transpose(const PackedMatrix& from, Range rows, PackedMatrix& to);

// product = left right
void Multiply(const PackedMatrix& left, const PackedMatrix& right, Range rows,
              PackedMatrix& product);
// product = left' right over their first `depth` rows, or += if it `adds`. Writes `rows` alone.
void MultiplyTransposed(const PackedMatrix& left, const PackedMatrix& right, std::int64_t depth,
                        Range rows, bool adds, double* product);

// values[i] = f(values[i] + bias[0])
void Activate(Activation activation, const PackedMatrix& bias, Range rows, PackedMatrix& values);
// slopes *= f'(z), where values = f(z)
void ChainActivation(Activation activation, const PackedMatrix& values, Range rows,
                     PackedMatrix& slopes);

}  // namespace unisum
