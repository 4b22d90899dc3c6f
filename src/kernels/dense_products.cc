// Register tiles of a few rows by a few outputs: each value is loaded and widened once for all
// the outputs of a tile, and each weight once for all its rows.

#include "kernels/row_products.h"
#include "kernels/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/dense_products.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace unisum::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;
using Doubles = hn::ScalableTag<double>;
using Vec = hn::Vec<Doubles>;

constexpr Doubles kDoubles;
constexpr std::int64_t kLanes = hn::MaxLanes(kDoubles);
constexpr int kTileRows = 4;
constexpr int kTileOutputs = kLanes == 8 ? 5 : 2;  // What 32 or 16 registers hold.

HWY_INLINE Vec Widen(const double* values) { return hn::LoadU(kDoubles, values); }
HWY_INLINE Vec Widen(const float* values) {
  return hn::PromoteTo(kDoubles, hn::LoadU(hn::Rebind<float, Doubles>(), values));
}
HWY_INLINE Vec Widen(const std::uint8_t* values) {
  const auto bytes = hn::LoadU(hn::Rebind<std::uint8_t, Doubles>(), values);
#if HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX3
  return {_mm512_cvtepi64_pd(_mm512_cvtepu8_epi64(bytes.raw))};  // One shuffle fewer.
#else
  return hn::PromoteTo(kDoubles, hn::PromoteTo(hn::Rebind<std::int32_t, Doubles>(), bytes));
#endif
}

template <class Value, int kRows>
struct Tile {
  const Value* row[kRows];
  const Value* ahead[2];
  std::int64_t columns;
  double scale;

  HWY_INLINE void Load(std::int64_t column, Vec (&values)[kRows]) const {
    __builtin_prefetch(ahead[0] + column, 0, 2);
    __builtin_prefetch(ahead[1] + column, 0, 2);
    UNISUM_UNROLL for (int i = 0; i < kRows; ++i) values[i] = Widen(row[i] + column);
  }
};

template <int kOutputs, class Value, int kRows>
void ScoreTile(const Tile<Value, kRows> tile, const double* weights, int outputs, double* scores) {
  Vec sums[kRows][kOutputs];
  UNISUM_UNROLL for (int i = 0; i < kRows; ++i) {
    UNISUM_UNROLL for (int k = 0; k < kOutputs; ++k) sums[i][k] = hn::Zero(kDoubles);
  }
  const std::int64_t whole = tile.columns - tile.columns % kLanes;
  for (std::int64_t column = 0; column < whole; column += kLanes) {
    Vec values[kRows];
    tile.Load(column, values);
    UNISUM_UNROLL for (int k = 0; k < kOutputs; ++k) {
      const Vec weight = hn::LoadU(kDoubles, weights + k * tile.columns + column);
      UNISUM_UNROLL for (int i = 0; i < kRows; ++i) {
        sums[i][k] = hn::MulAdd(values[i], weight, sums[i][k]);
      }
    }
  }
  UNISUM_UNROLL for (int i = 0; i < kRows; ++i) {
    UNISUM_UNROLL for (int k = 0; k < kOutputs; ++k) {
      double sum = hn::GetLane(hn::SumOfLanes(kDoubles, sums[i][k]));
      for (std::int64_t column = whole; column < tile.columns; ++column) {
        sum += tile.row[i][column] * weights[k * tile.columns + column];
      }
      scores[i * outputs + k] = tile.scale * sum;
    }
  }
}

template <int kOutputs, class Value, int kRows>
void AccumulateTile(const Tile<Value, kRows> tile, const double* slopes, int outputs, double* sum) {
  Vec factors[kRows][kOutputs];
  UNISUM_UNROLL for (int i = 0; i < kRows; ++i) {
    UNISUM_UNROLL for (int k = 0; k < kOutputs; ++k) {
      factors[i][k] = hn::Set(kDoubles, tile.scale * slopes[i * outputs + k]);
    }
  }
  std::int64_t column = 0;
  for (; column + kLanes <= tile.columns; column += kLanes) {
    Vec values[kRows];
    tile.Load(column, values);
    UNISUM_UNROLL for (int k = 0; k < kOutputs; ++k) {
      double* const place = sum + k * tile.columns + column;
      Vec total = hn::LoadU(kDoubles, place);
      UNISUM_UNROLL for (int i = 0; i < kRows; ++i) {
        total = hn::MulAdd(values[i], factors[i][k], total);
      }
      hn::StoreU(total, kDoubles, place);
    }
  }
  for (; column < tile.columns; ++column) {
    UNISUM_UNROLL for (int k = 0; k < kOutputs; ++k) {
      double total = 0;
      UNISUM_UNROLL for (int i = 0; i < kRows; ++i) {
        total += tile.row[i][column] * hn::GetLane(factors[i][k]);
      }
      sum[k * tile.columns + column] += total;
    }
  }
}

// Covers rows x outputs with tiles: visit(tile, its first row, its first output, its width).
template <int kWidth = kTileOutputs, class Value, class Visit>
void ForEachTile(const MatrixView& matrix, const Value* values, Rows rows, Rows upcoming,
                 int first_output, int outputs, const Visit& visit) {
  const auto address = [&](Row row) { return values + row * matrix.columns; };
  const auto tile_at = [&]<int kRows>(std::size_t at, std::integral_constant<int, kRows>) {
    Tile<Value, kRows> tile{{}, {}, matrix.columns, matrix.scale};
    for (int i = 0; i < kRows; ++i) tile.row[i] = address(rows[at + i]);
    for (std::size_t i = 0; i < 2; ++i) {
      tile.ahead[i] = at / 2 + i < upcoming.size() ? address(upcoming[at / 2 + i]) : tile.row[0];
    }
    return tile;
  };
  constexpr std::integral_constant<int, kWidth> kTileWidth;
  for (; first_output + kWidth <= outputs; first_output += kWidth) {
    std::size_t at = 0;
    for (; at + kTileRows <= rows.size(); at += kTileRows) {
      visit(tile_at(at, std::integral_constant<int, kTileRows>()), at, first_output, kTileWidth);
    }
    for (; at < rows.size(); ++at) {
      visit(tile_at(at, std::integral_constant<int, 1>()), at, first_output, kTileWidth);
    }
  }
  if constexpr (kWidth > 1) {
    ForEachTile<kWidth - 1>(matrix, values, rows, upcoming, first_output, outputs, visit);
  }
}

void DenseScoresKernel(const MatrixView& matrix, Rows rows, Rows upcoming, const double* weights,
                       int outputs, double* scores) {
  WithDenseValues(matrix, [&](auto values) {
    ForEachTile(matrix, values, rows, upcoming, 0, outputs,
                [&](const auto& tile, std::size_t row, int output, auto width) {
                  ScoreTile<width()>(tile, weights + output * matrix.columns, outputs,
                                     scores + row * outputs + output);
                });
  });
}

void DenseAccumulateKernel(const MatrixView& matrix, Rows rows, Rows upcoming, const double* slopes,
                           int outputs, double* sum) {
  WithDenseValues(matrix, [&](auto values) {
    ForEachTile(matrix, values, rows, upcoming, 0, outputs,
                [&](const auto& tile, std::size_t row, int output, auto width) {
                  AccumulateTile<width()>(tile, slopes + row * outputs + output, outputs,
                                          sum + output * matrix.columns);
                });
  });
}

template <class Value>
double SumOfSquares(const Value* values, std::int64_t count) {
  Vec sums = hn::Zero(kDoubles);
  std::int64_t i = 0;
  for (; i + kLanes <= count; i += kLanes) {
    const Vec some = Widen(values + i);
    sums = hn::MulAdd(some, some, sums);
  }
  double sum = hn::GetLane(hn::SumOfLanes(kDoubles, sums));
  for (; i < count; ++i) sum += static_cast<double>(values[i]) * values[i];
  return sum;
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

HWY_EXPORT(DenseScoresKernel);
HWY_EXPORT(DenseAccumulateKernel);
HWY_EXPORT(RowSquaredNormKernel);

double RowSquaredNorm(const MatrixView& matrix, Row row) {
  return HWY_DYNAMIC_DISPATCH(RowSquaredNormKernel)(matrix, row);
}

void DenseScores(const MatrixView& matrix, Rows rows, Rows upcoming, const double* weights,
                 int outputs, double* scores) {
  HWY_DYNAMIC_DISPATCH(DenseScoresKernel)(matrix, rows, upcoming, weights, outputs, scores);
}

void DenseAccumulate(const MatrixView& matrix, Rows rows, Rows upcoming, const double* slopes,
                     int outputs, double* sum) {
  HWY_DYNAMIC_DISPATCH(DenseAccumulateKernel)(matrix, rows, upcoming, slopes, outputs, sum);
}

}  // namespace unisum
#endif
