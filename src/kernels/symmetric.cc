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

}  // namespace
}  // namespace unisum::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace unisum {

static auto ByColumns(UpperView view) {
  return Eigen::MatrixXd::Map(view.values, view.size, view.size,
                              Eigen::OuterStride<>(view.stride()));
}

HWY_EXPORT(AddGramKernel);
HWY_EXPORT(FactorKernel);

void AddGram(const double* panel, std::int64_t depth, UpperView sum, double* scratch) {
  HWY_DYNAMIC_DISPATCH(AddGramKernel)(panel, depth, sum, scratch);
}

void Factor(UpperView matrix, double* scratch) {
  HWY_DYNAMIC_DISPATCH(FactorKernel)(matrix, scratch);
}

// Eigen's kernels are as fast for these two. Our upper triangle is its lower one.
void Solve(UpperView factor, double* x) {
  auto vector = Eigen::VectorXd::Map(x, factor.size);
  ByColumns(factor).triangularView<Eigen::Lower>().solveInPlace(vector);
  ByColumns(factor).transpose().triangularView<Eigen::Upper>().solveInPlace(vector);
}

void Multiply(UpperView matrix, const double* x, double* y) {
  Eigen::VectorXd::Map(y, matrix.size).noalias() =
      ByColumns(matrix).selfadjointView<Eigen::Lower>() * Eigen::VectorXd::Map(x, matrix.size);
}

}  // namespace unisum
#endif
