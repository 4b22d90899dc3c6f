// Products of some rows of a matrix with a model.
//
// The model's layout suits the matrix: outputs x columns when it is dense, so that vectors run
// along a row, and columns x outputs when it is sparse, so that an entry touches one cache line.
// While they compute, the kernels fetch `upcoming` rows into cache, one for every two of `rows`
// or at least two. A row may be listed more than once.
#pragma once

#include "kernels/matrix_view.h"

namespace unisum {

// scores[i][k] = <row i, weights of output k>
void DenseScores(const MatrixView& matrix, Rows rows, Rows upcoming, const double* weights,
                 int outputs, double* scores);
void SparseScores(const MatrixView& matrix, Rows rows, Rows upcoming, const double* weights,
                  int outputs, double* scores);

// sum of output k += sum over i of slopes[i][k] * row i
void DenseAccumulate(const MatrixView& matrix, Rows rows, Rows upcoming, const double* slopes,
                     int outputs, double* sum);
void SparseAccumulate(const MatrixView& matrix, Rows rows, Rows upcoming, const double* slopes,
                      int outputs, double* sum);

// The same in single precision, for a matrix that SuitsSingle.
inline bool SuitsSingle(const MatrixView& matrix) {
  constexpr std::int64_t kWidestVector = 16;
  return !matrix.sparse() && matrix.type != ValueType::kDouble && matrix.columns >= kWidestVector;
}
void DenseScoresInSingle(const MatrixView& matrix, Rows rows, Rows upcoming, const float* weights,
                         int outputs, double* scores);
void DenseAccumulateInSingle(const MatrixView& matrix, Rows rows, Rows upcoming,
                             const float* slopes, int outputs, double* sum);

// A factor for each of the first columns. The last of them stands for all later columns too.
using KeyFactors = std::span<const float>;

// The same for one row whose entries are first multiplied by their columns' factors.
void AccumulateScaled(const MatrixView& matrix, Row row, KeyFactors factors, const double* slopes,
                      int outputs, double* sum);
// The sum over a sparse row of factor * value^2.
double ScaledSquaredNorm(const MatrixView& matrix, Row row, KeyFactors factors);

// So many weights fit in the second-level cache.
constexpr std::int64_t kCachedColumns = 1 << 16;

// Starts to bring a sparse row's weights into the second-level cache, unless they all fit there.
// Many such fetches can be under way at once, where the loads of a product soon stall. It is
// always inlined: GCC deletes a call that does nothing but prefetch.
[[gnu::always_inline]] inline void FetchWeights(const MatrixView& matrix, Row row,
                                                const double* weights) {
  if (!matrix.sparse() || matrix.columns <= kCachedColumns) return;
  const Column* const end = matrix.indices + matrix.offsets[row + 1];
#pragma GCC unroll 8
  for (const Column* column = matrix.indices + matrix.offsets[row]; column < end; ++column) {
    __builtin_prefetch(weights + *column, 0, 2);
  }
}

// The squares of a dense row's entries.
void SquareRow(const MatrixView& matrix, Row row, double* squares);

double RowSquaredNorm(const MatrixView& matrix, Row row);

// A linear model's scores: <row i, weights of output k> + intercept[k].
inline void Scores(const MatrixView& matrix, Rows rows, Rows upcoming, const double* weights,
                   const double* intercept, int outputs, double* scores) {
  (matrix.sparse() ? SparseScores : DenseScores)(matrix, rows, upcoming, weights, outputs, scores);
  for (std::size_t i = 0; i < rows.size(); ++i, scores += outputs) {
    for (int k = 0; k < outputs; ++k) scores[k] += intercept[k];
  }
}

inline void Accumulate(const MatrixView& matrix, Rows rows, Rows upcoming, const double* slopes,
                       int outputs, double* sum) {
  (matrix.sparse() ? SparseAccumulate : DenseAccumulate)(matrix, rows, upcoming, slopes, outputs,
                                                         sum);
}

}  // namespace unisum
