// Register tiles of a few rows by a few outputs: each value is loaded and converted once for all
// the outputs of a tile, and each weight once for all its rows. `Real` is the type of the
// arithmetic, and `Value` that of the stored matrix.

#include <algorithm>
#include <cmath>
#include <utility>

#include "kernels/row_products.h"
#include "kernels/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/dense_products.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "kernels/convert-inl.h"

HWY_BEFORE_NAMESPACE();
namespace unisum::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;

// A tile of sums takes three quarters of the 16 or 32 registers.
constexpr int kTileOutputs = 4;
constexpr int kTileSums = HWY_LANES(double) == 8 ? 24 : 12;
// The rows of a tile of scores, and the vectors of a tile of sums. One output needs 4 to hide the
// latency of its sums.
constexpr int TileLength(int outputs) {
  return std::max(outputs == 1 ? 4 : 0, kTileSums / kTileOutputs);
}

template <int kCount>
using Count = std::integral_constant<int, kCount>;

// Some rows, and as many to fetch while they are read.
template <class Value>
struct Block {
  static constexpr std::int64_t kLine = 64 / sizeof(Value);  // Of the cache.

  Block(const MatrixView& matrix, const Value* values, Rows rows, Rows upcoming)
      : size(rows.size()),
        fetched(std::min(upcoming.size(), size)),
        columns(matrix.columns),
        scale(matrix.scale) {
    for (std::size_t i = 0; i < size; ++i) {
      row[i] = values + rows[i] * columns;
      ahead[i] = i < upcoming.size() ? values + upcoming[i] * columns : row[i];
    }
  }

  // For a strip of columns: starts to fetch as much more of the upcoming rows, in the order of
  // memory. If a block is too large to wait in the second-level cache, and has more rows than the
  // processor follows by itself, it fetches a later strip of its own.
  HWY_INLINE void Fetch(std::int64_t column, std::int64_t width) {
    constexpr std::size_t kCachedBytes = 1 << 19;
    constexpr std::size_t kFollowedRows = 8;
    constexpr std::int64_t kLead = 6 * kLine;
    if (size > kFollowedRows && size * columns * sizeof(Value) > kCachedBytes) {
      for (std::size_t i = 0; i < size; ++i) {
        for (std::int64_t j = 0; j < width; j += kLine)
          __builtin_prefetch(row[i] + column + kLead + j, 0, 2);
      }
      return;
    }
    for (owed += width * static_cast<std::int64_t>(fetched); owed > 0 && next_row < fetched;
         owed -= kLine) {
      __builtin_prefetch(ahead[next_row] + next_column, 0, 2);
      next_column += kLine;
      if (next_column < columns) continue;
      owed += std::exchange(next_column, 0) - columns;
      ++next_row;
    }
  }

  std::size_t size;
  std::size_t fetched;
  std::int64_t columns;
  double scale;
  const Value* row[kMostBlockRows];
  const Value* ahead[kMostBlockRows];
  std::size_t next_row = 0;
  std::int64_t next_column = 0;
  std::int64_t owed = 0;
};

// A row's last vector ends with the row, and so overlaps the one before. These lanes are new.
template <class Tag>
HWY_INLINE auto NewLanes(Tag tag, std::int64_t columns) {
  const std::size_t lanes = hn::MaxLanes(tag);
  return hn::Not(hn::FirstN(tag, lanes - columns % lanes));
}

// Fetches an upcoming row for each of its own, or for every two if there are no more.
template <int kRows, int kOutputs, class Tag, class Value>
void ScoreTile(Tag tag, const Block<Value>& block, std::size_t first,
               const hn::TFromD<Tag>* weights, int outputs, double* scores) {
  constexpr std::int64_t kLanes = hn::MaxLanes(Tag());
  const std::int64_t columns = block.columns;
  const Value* const* const row = block.row + first;
  constexpr std::int64_t kStride = kOutputs == 1 ? Block<Value>::kLine : kLanes;  // Of fetches.
  const int halves = 2 * block.fetched <= block.size ? 1 : 0;
  const Value* const* const ahead = block.ahead + (first >> halves);
  hn::Vec<Tag> sums[kRows][kOutputs];
  UNISUM_UNROLL for (int i = 0; i < kRows; ++i) {
    UNISUM_UNROLL for (int k = 0; k < kOutputs; ++k) sums[i][k] = hn::Zero(tag);
  }
  const auto add = [&](std::int64_t column, auto is_last) HWY_ATTR UNISUM_INLINE {
    hn::Vec<Tag> values[kRows];
    UNISUM_UNROLL for (int i = 0; i < kRows; ++i) {
      values[i] = LoadAs(tag, row[i] + column);
      if (is_last) values[i] = hn::IfThenElseZero(NewLanes(tag, columns), values[i]);
    }
    UNISUM_UNROLL for (int k = 0; k < kOutputs; ++k) {
      const auto weight = hn::LoadU(tag, weights + k * columns + column);
      UNISUM_UNROLL for (int i = 0; i < kRows; ++i) {
        sums[i][k] = hn::MulAdd(values[i], weight, sums[i][k]);
      }
    }
  };
  const auto fetch = [&](std::int64_t column) UNISUM_INLINE {
    UNISUM_UNROLL for (int i = 0; i < kRows; i += kOutputs == 1 ? 1 : 2) {
      __builtin_prefetch(ahead[i >> halves] + column, 0, 2);
    }
  };
  std::int64_t j = 0;
  for (; j + kStride <= columns; j += kStride) {
    fetch(j);
#pragma GCC unroll 2
    for (std::int64_t within = 0; within < kStride; within += kLanes)
      add(j + within, std::false_type());
  }
  fetch(j);
  for (; j + kLanes <= columns; j += kLanes) add(j, std::false_type());
  if (columns % kLanes != 0) add(columns - kLanes, std::true_type());
  UNISUM_UNROLL for (int i = 0; i < kRows; ++i) {
    UNISUM_UNROLL for (int k = 0; k < kOutputs; ++k) {
      scores[(first + i) * outputs + k] =
          block.scale * hn::GetLane(hn::SumOfLanes(tag, sums[i][k]));
    }
  }
}

// Sums all the block's rows in some vectors of columns.
template <int kVectors, int kOutputs, class Tag, class Value>
void SumTile(Tag tag, const Block<Value>& block, std::int64_t column, const hn::TFromD<Tag>* slopes,
             int outputs, double* sum) {
  constexpr std::int64_t kLanes = hn::MaxLanes(Tag());
  const bool is_last = kVectors == 1 && column + kLanes > block.columns;
  if (is_last) column = block.columns - kLanes;
  hn::Vec<Tag> sums[kVectors][kOutputs];
  UNISUM_UNROLL for (int v = 0; v < kVectors; ++v) {
    UNISUM_UNROLL for (int k = 0; k < kOutputs; ++k) sums[v][k] = hn::Zero(tag);
  }
  for (std::size_t i = 0; i < block.size; ++i, slopes += outputs) {
    hn::Vec<Tag> values[kVectors];
    UNISUM_UNROLL for (int v = 0; v < kVectors; ++v) {
      values[v] = LoadAs(tag, block.row[i] + column + v * kLanes);
    }
    UNISUM_UNROLL for (int k = 0; k < kOutputs; ++k) {
      const auto slope = hn::Set(tag, slopes[k]);
      UNISUM_UNROLL for (int v = 0; v < kVectors; ++v) {
        sums[v][k] = hn::MulAdd(values[v], slope, sums[v][k]);
      }
    }
  }
  UNISUM_UNROLL for (int k = 0; k < kOutputs; ++k) {
    UNISUM_UNROLL for (int v = 0; v < kVectors; ++v) {
      if (is_last) sums[v][k] = hn::IfThenElseZero(NewLanes(tag, block.columns), sums[v][k]);
      AddToDoubles(tag, block.scale, sums[v][k], sum + k * block.columns + column + v * kLanes);
    }
  }
}

// Cuts two or more outputs into nearly equal groups: visit(the first, their number as a Count).
void ForEachGroup(int outputs, const auto& visit) {
  for (int first = 0, left = (outputs + kTileOutputs - 1) / kTileOutputs; left > 0; --left) {
    const int width = (outputs - first) / left;
    width == 2   ? visit(first, Count<2>())
    : width == 3 ? visit(first, Count<3>())
                 : visit(first, Count<kTileOutputs>());
    first += width;
  }
}

// Calls visit(block, its first row).
template <class Real>
void ForEachBlock(const MatrixView& matrix, Rows rows, Rows upcoming, const auto& visit) {
  WithDenseValues(matrix, [&]<class Value>(const Value* values) HWY_ATTR {
    if constexpr (sizeof(Value) <= sizeof(Real)) {
      for (std::size_t at = 0; at < rows.size(); at += kMostBlockRows) {
        visit(Block(matrix, values, rows.subspan(at, std::min(kMostBlockRows, rows.size() - at)),
                    upcoming.subspan(std::min(at, upcoming.size()))),
              at);
      }
    }
  });
}

// For rows that are shorter than a vector: visit(place among the scores, in the model, value).
void ForEachProduct(const MatrixView& matrix, Rows rows, int outputs, const auto& visit) {
  for (std::size_t i = 0; i < rows.size(); ++i) {
    ForEachEntry(matrix, rows[i], [&](Column column, double value) HWY_ATTR {
      for (int k = 0; k < outputs; ++k) visit(i * outputs + k, k * matrix.columns + column, value);
    });
  }
}

// A group's weights stay in the first-level cache while the rows pass by.
template <class Real>
void Score(const MatrixView& matrix, Rows rows, Rows upcoming, const Real* weights, int outputs,
           double* scores) {
  constexpr hn::ScalableTag<Real> kTag;
  if (matrix.columns < HWY_LANES(Real)) {
    std::fill_n(scores, rows.size() * outputs, 0.0);
    return ForEachProduct(matrix, rows, outputs, [&](auto score, auto weight, double value) {
      scores[score] += value * weights[weight];
    });
  }
  ForEachBlock<Real>(matrix, rows, upcoming, [&](const auto& block, std::size_t at) HWY_ATTR {
    const auto score = [&]<int kWidth>(int first, Count<kWidth>) HWY_ATTR {
      constexpr int kRows = TileLength(kWidth);
      const Real* const own = weights + first * matrix.columns;
      double* const to = scores + at * outputs + first;
      std::size_t i = 0;
      for (; i + kRows <= block.size; i += kRows)
        ScoreTile<kRows, kWidth>(kTag, block, i, own, outputs, to);
      for (; i < block.size; ++i) ScoreTile<1, kWidth>(kTag, block, i, own, outputs, to);
    };
    outputs == 1 ? score(0, Count<1>()) : ForEachGroup(outputs, score);
  });
}

// A strip of columns stays there while the groups pass by.
template <class Real>
void Sum(const MatrixView& matrix, Rows rows, Rows upcoming, const Real* slopes, int outputs,
         double* sum) {
  constexpr hn::ScalableTag<Real> kTag;
  constexpr std::int64_t kLanes = HWY_LANES(Real);
  const std::int64_t columns = matrix.columns;
  if (columns < kLanes) {
    return ForEachProduct(matrix, rows, outputs, [&](auto slope, auto weight, double value) {
      sum[weight] += value * slopes[slope];
    });
  }
  ForEachBlock<Real>(matrix, rows, upcoming, [&](auto&& block, std::size_t at) HWY_ATTR {
    const auto add_strip = [&]<int kVectors>(std::int64_t j, Count<kVectors>) HWY_ATTR {
      const auto add = [&]<int kWidth>(int first, Count<kWidth>) HWY_ATTR {
        SumTile<kVectors, kWidth>(kTag, block, j, slopes + at * outputs + first, outputs,
                                  sum + first * columns);
      };
      block.Fetch(j, kVectors * kLanes);
      if (outputs == 1) return add(0, Count<1>());
      if constexpr (kVectors <= TileLength(kTileOutputs)) ForEachGroup(outputs, add);
    };
    std::int64_t j = 0;
    for (constexpr int kLong = TileLength(1); outputs == 1 && j + kLong * kLanes <= columns;
         j += kLong * kLanes)
      add_strip(j, Count<kLong>());
    for (constexpr int kShort = TileLength(kTileOutputs); j + kShort * kLanes <= columns;
         j += kShort * kLanes)
      add_strip(j, Count<kShort>());
    for (; j < columns; j += kLanes) add_strip(j, Count<1>());
  });
}

void ScoreInDouble(const MatrixView& matrix, Rows rows, Rows upcoming, const double* weights,
                   int outputs, double* scores) {
  Score(matrix, rows, upcoming, weights, outputs, scores);
}
void ScoreInSingle(const MatrixView& matrix, Rows rows, Rows upcoming, const float* weights,
                   int outputs, double* scores) {
  Score(matrix, rows, upcoming, weights, outputs, scores);
}
void SumInDouble(const MatrixView& matrix, Rows rows, Rows upcoming, const double* slopes,
                 int outputs, double* sum) {
  Sum(matrix, rows, upcoming, slopes, outputs, sum);
}
void SumInSingle(const MatrixView& matrix, Rows rows, Rows upcoming, const float* slopes,
                 int outputs, double* sum) {
  Sum(matrix, rows, upcoming, slopes, outputs, sum);
}

template <class Value>
double SumOfSquares(const Value* values, std::int64_t count) {
  constexpr hn::ScalableTag<double> kTag;
  constexpr std::int64_t kLanes = hn::MaxLanes(kTag);
  auto sums = hn::Zero(kTag);
  std::int64_t i = 0;
  for (; i + kLanes <= count; i += kLanes) {
    const auto some = LoadAs(kTag, values + i);
    sums = hn::MulAdd(some, some, sums);
  }
  double sum = hn::GetLane(hn::SumOfLanes(kTag, sums));
  for (; i < count; ++i) sum += static_cast<double>(values[i]) * values[i];
  return sum;
}

void SquareRowKernel(const MatrixView& matrix, Row row, double* squares) {
  constexpr hn::ScalableTag<double> kTag;
  constexpr std::int64_t kLanes = hn::MaxLanes(kTag);
  WithDenseValues(matrix, [&](auto values) HWY_ATTR {
    const std::int64_t columns = matrix.columns;
    const auto scale = hn::Set(kTag, matrix.scale);
    values += row * columns;
    std::int64_t j = 0;
    for (; j + kLanes <= columns; j += kLanes) {
      const auto some = hn::Mul(scale, LoadAs(kTag, values + j));
      hn::StoreU(hn::Mul(some, some), kTag, squares + j);
    }
    for (; j < columns; ++j) squares[j] = std::pow(matrix.scale * values[j], 2);
  });
}

// A sparse row's values are a short dense row.
double RowSquaredNormKernel(const MatrixView& matrix, Row row) {
  const std::int64_t first = matrix.sparse() ? matrix.offsets[row] : row * matrix.columns;
  const std::int64_t count = matrix.sparse() ? matrix.offsets[row + 1] - first : matrix.columns;
  if (matrix.type == ValueType::kOne) return static_cast<double>(count);
  return matrix.scale * matrix.scale *
         WithDenseValues(matrix, [&](auto values) { return SumOfSquares(values + first, count); });
}

}  // namespace
}  // namespace unisum::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace unisum {

HWY_EXPORT(ScoreInDouble);
HWY_EXPORT(ScoreInSingle);
HWY_EXPORT(SumInDouble);
HWY_EXPORT(SumInSingle);
HWY_EXPORT(RowSquaredNormKernel);
HWY_EXPORT(SquareRowKernel);

void SquareRow(const MatrixView& matrix, Row row, double* squares) {
  HWY_DYNAMIC_DISPATCH(SquareRowKernel)(matrix, row, squares);
}

double RowSquaredNorm(const MatrixView& matrix, Row row) {
  return HWY_DYNAMIC_DISPATCH(RowSquaredNormKernel)(matrix, row);
}

void DenseScores(const MatrixView& matrix, Rows rows, Rows upcoming, const double* weights,
                 int outputs, double* scores) {
  HWY_DYNAMIC_DISPATCH(ScoreInDouble)(matrix, rows, upcoming, weights, outputs, scores);
}

void DenseScoresInSingle(const MatrixView& matrix, Rows rows, Rows upcoming, const float* weights,
                         int outputs, double* scores) {
  HWY_DYNAMIC_DISPATCH(ScoreInSingle)(matrix, rows, upcoming, weights, outputs, scores);
}

void DenseAccumulate(const MatrixView& matrix, Rows rows, Rows upcoming, const double* slopes,
                     int outputs, double* sum) {
  HWY_DYNAMIC_DISPATCH(SumInDouble)(matrix, rows, upcoming, slopes, outputs, sum);
}

void DenseAccumulateInSingle(const MatrixView& matrix, Rows rows, Rows upcoming,
                             const float* slopes, int outputs, double* sum) {
  HWY_DYNAMIC_DISPATCH(SumInSingle)(matrix, rows, upcoming, slopes, outputs, sum);
}

}  // namespace unisum
#endif
