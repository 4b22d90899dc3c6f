#include "kernels/symmetric.h"

#include <algorithm>
#include <cmath>

#include "kernels/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/symmetric.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>
#include <Eigen/Core>

#include "kernels/axpy-inl.h"

HWY_BEFORE_NAMESPACE();
namespace unisum::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;
constexpr hn::ScalableTag<double> kDoubles;
using Vec = hn::Vec<decltype(kDoubles)>;

constexpr std::int64_t kLanes = hn::MaxLanes(kDoubles);
constexpr std::int64_t kStrip = 16;
constexpr std::int64_t kTileRows = kLanes == 8 ? 8 : 4;
constexpr std::int64_t kTileColumns = 2 * kLanes;

double Dot(const double* x, const double* y, std::int64_t size) {
  Vec even = hn::Zero(kDoubles);
  Vec odd = hn::Zero(kDoubles);
  std::int64_t i = 0;
  for (; i + 2 * kLanes <= size; i += 2 * kLanes) {
    even = hn::MulAdd(hn::LoadU(kDoubles, x + i), hn::LoadU(kDoubles, y + i), even);
    odd = hn::MulAdd(hn::LoadU(kDoubles, x + i + kLanes), hn::LoadU(kDoubles, y + i + kLanes), odd);
  }
  double sum = hn::GetLane(hn::SumOfLanes(kDoubles, hn::Add(even, odd)));
  for (; i < size; ++i) sum += x[i] * y[i];
  return sum;
}

// tile += sign * left' right, where both are `depth` rows of a strip.
void UpdateTile(const double* left, const double* right, std::int64_t depth, double sign,
                double* tile, std::int64_t stride) {
  Vec sums[kTileRows][2];
  UNISUM_UNROLL for (int i = 0; i < kTileRows; ++i) {
    sums[i][0] = sums[i][1] = hn::Zero(kDoubles);
    __builtin_prefetch(tile + i * stride);
    __builtin_prefetch(tile + i * stride + kTileColumns - 1);
  }
  for (std::int64_t k = 0; k < depth; ++k, left += kStrip, right += kStrip) {
    __builtin_prefetch(left +
                       12 * kStrip);  // PackedMatrix lie end to end, so this runs on to the next.
    const Vec low = hn::LoadU(kDoubles, right);
    const Vec high = hn::LoadU(kDoubles, right + kLanes);
    UNISUM_UNROLL for (int i = 0; i < kTileRows; ++i) {
      const Vec factor = hn::Set(kDoubles, left[i]);
      sums[i][0] = hn::MulAdd(factor, low, sums[i][0]);
      sums[i][1] = hn::MulAdd(factor, high, sums[i][1]);
    }
  }
  UNISUM_UNROLL for (int i = 0; i < kTileRows; ++i) {
    UNISUM_UNROLL for (int half = 0; half < 2; ++half) {
      double* const place = tile + i * stride + half * kLanes;
      const Vec total = hn::LoadU(kDoubles, place);
      hn::StoreU(hn::MulAdd(hn::Set(kDoubles, sign), sums[i][half], total), kDoubles, place);
    }
  }
}

// sum += sign * P' P in the rows and columns from `first`, a multiple of kStrip. The panel is
// first cut into strips, so that a tile reads memory in order.
void UpdateGram(const double* panel, std::int64_t depth, double sign, std::int64_t first,
                UpperView sum, double* strips) {
  const std::int64_t stride = sum.stride();
  for (std::int64_t column = first; column < sum.size; column += kStrip) {
    const std::int64_t width = std::min(kStrip, sum.size - column);
    for (std::int64_t k = 0; k < depth; ++k) {
      double* const to = strips + column * depth + k * kStrip;
      std::fill(std::copy_n(panel + k * stride + column, width, to), to + kStrip, 0.0);
    }
  }
  const auto strip = [&](std::int64_t column) {
    return strips + (column - column % kStrip) * depth + column % kStrip;
  };
  for (std::int64_t column = first; column < sum.size; column += kTileColumns) {
    for (std::int64_t row = first; row < column + kTileColumns; row += kTileRows) {
      UpdateTile(strip(row), strip(column), depth, sign, sum.row(row) + column, stride);
    }
  }
}

void AddGramKernel(const double* panel, std::int64_t depth, UpperView sum, double* scratch) {
  UpdateGram(panel, depth, 1, 0, sum, scratch);
}

// Cholesky by blocks: finish a panel of rows, then take its Gram matrix from the rest.
void FactorKernel(UpperView matrix, double* scratch) {
  constexpr std::int64_t kPanel = 2 * kStrip;
  const double least_pivot = 1e-15 * static_cast<double>(matrix.size + 10);
  for (std::int64_t first = 0; first < matrix.size; first += kPanel) {
    const std::int64_t last = std::min(first + kPanel, matrix.size);
    for (std::int64_t i = first; i < last; ++i) {
      double* const row = matrix.row(i);
      for (std::int64_t k = first; k < i; ++k) {
        Axpy(-matrix.row(k)[i], matrix.row(k) + i, row + i, matrix.size - i);
      }
      const bool dependent = !(row[i] > least_pivot);
      const double root = std::sqrt(dependent ? least_pivot : row[i]);
      const double factor = dependent ? 0 : 1 / root;
      row[i] = root;
      for (std::int64_t j = i + 1; j < matrix.size; ++j) row[j] *= factor;
    }
    UpdateGram(matrix.row(first), last - first, -1, last, matrix, scratch);
  }
}

void MultiplyKernel(UpperView matrix, const double* x, double* y) {
  std::fill_n(y, matrix.size, 0.0);
  for (std::int64_t i = 0; i < matrix.size; ++i) {
    y[i] += Dot(matrix.row(i) + i, x + i, matrix.size - i);
    Axpy(x[i], matrix.row(i) + i + 1, y + i + 1, matrix.size - i - 1);
  }
}

}  // namespace
}  // namespace unisum::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace unisum {

HWY_EXPORT(AddGramKernel);
HWY_EXPORT(FactorKernel);

HWY_EXPORT(MultiplyKernel);

void AddGram(const double* panel, std::int64_t depth, UpperView sum, double* scratch) {
  HWY_DYNAMIC_DISPATCH(AddGramKernel)(panel, depth, sum, scratch);
}

void Factor(UpperView matrix, double* scratch) {
  HWY_DYNAMIC_DISPATCH(FactorKernel)(matrix, scratch);
}

void Solve(UpperView factor, double* x) {
  const Eigen::Map<const Eigen::MatrixXd, 0, Eigen::OuterStride<>> lower(
      factor.values, factor.size, factor.size, factor.stride());
  auto vector = Eigen::VectorXd::Map(x, factor.size);
  lower.triangularView<Eigen::Lower>().solveInPlace(vector);
  lower.transpose().triangularView<Eigen::Upper>().solveInPlace(vector);
}

void Multiply(UpperView matrix, const double* x, double* y) {
  HWY_DYNAMIC_DISPATCH(MultiplyKernel)(matrix, x, y);
}

}  // namespace unisum
#endif
