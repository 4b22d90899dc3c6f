#pragma once

// Symmetric matrices of a few thousand rows at most, for preconditioners. The Gram matrix, the
// Cholesky factor and its solve have kernels of their own. The first two are two to three times as
// fast as Eigen's, which are fixed to the instruction set of the build. OpenBLAS is as fast or
// somewhat faster on a processor that it knows, but up to four times slower with the kernels that
// it falls back on for a newer one. bench/own_kernels.cc measures both.

#include <cstdint>

#include "kernels/matrix_view.h"

namespace unisum {

// A borrowed size x size matrix, row by row, of which only the upper triangle has meaning.
struct UpperView {
  double* values = nullptr;
  std::int64_t size = 0;
  std::int64_t room = size;  // The size to which it can grow in its storage.

  // Rows are padded to whole tiles, and never to a large power of two, which would alias in cache.
  static std::int64_t Stride(std::int64_t size) { return (size + 15) / 32 * 32 + 16; }
  static std::int64_t Storage(std::int64_t size) { return Stride(size) * Stride(size); }

  std::int64_t stride() const { return Stride(room); }
  double* row(std::int64_t i) const { return values + i * stride(); }
};

// The most rows that AddGram takes at once, and the scratch space that it and Factor need.
constexpr std::int64_t kGramDepth = 128;
inline std::int64_t GramScratch(std::int64_t size) {
  constexpr std::int64_t kWidestTile = 24;
  return kGramDepth * (UpperView::Stride(size) + kWidestTile);
}

// sum += P' P, for a panel P of `depth` rows with the stride of `sum`.
void AddGram(const double* panel, std::int64_t depth, Precision precision, UpperView sum,
             double* scratch);

// Overwrites A, whose diagonal is 1, with U such that A = U' U. A pivot that rounding has
// swallowed marks a dependent column, and is raised so that the factor stays definite. Returns the
// least pivot: the share of a column that the earlier ones leave unexplained.
double Factor(UpperView matrix, double* scratch, int threads = 1);

// x = (U' U)^-1 x, in double precision however the factor is stored.
void Solve(UpperView factor, double* x, Precision stored = Precision::kDouble);

// Stores each row as floats, in the first half of its own room, and back. A solve with a large
// factor is limited by the bytes that it reads.
void StoreInSingle(UpperView matrix);
void StoreInDouble(UpperView matrix);

// y += factor * x
void Axpy(double factor, const double* x, double* y, std::int64_t size);

// y = A x
void Multiply(UpperView matrix, const double* x, double* y);

}  // namespace unisum
