#include "kernels/symmetric.h"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <vector>

#include "kernels/no_denormals.h"
#include "kernels/targets.h"
#include "support/threads.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/symmetric.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>
#include <Eigen/Core>

#include "kernels/axpy-inl.h"
#include "kernels/convert-inl.h"

HWY_BEFORE_NAMESPACE();
namespace unisum::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;

// A tile of sums takes three quarters of the registers. A strip is as wide as a tile.
constexpr int kTileVectors = 3;
template <class Real>
constexpr std::int64_t kLanes = HWY_LANES(Real);
template <class Real>
constexpr std::int64_t kStrip = kTileVectors* kLanes<Real>;
constexpr std::int64_t kTileRows = std::min<std::int64_t>(kLanes<double>, 8);

// tile += sign * left' right, where both are `depth` rows of a strip.
template <int kVectors, class Real>
void UpdateTile(const Real* left, const Real* right, std::int64_t depth, double sign, double* tile,
                std::int64_t stride) {
  constexpr hn::ScalableTag<Real> kTag;
  hn::Vec<decltype(kTag)> sums[kTileRows][kVectors];
  UNISUM_UNROLL for (int i = 0; i < kTileRows; ++i) {
    UNISUM_UNROLL for (int v = 0; v < kVectors; ++v) {
      sums[i][v] = hn::Zero(kTag);
      __builtin_prefetch(tile + i * stride + v * kLanes<Real>);
    }
  }
  for (std::int64_t k = 0; k < depth; ++k, left += kStrip<Real>, right += kStrip<Real>) {
    hn::Vec<decltype(kTag)> terms[kVectors];
    UNISUM_UNROLL for (int v = 0; v < kVectors; ++v) {
      terms[v] = hn::LoadU(kTag, right + v * kLanes<Real>);
    }
    UNISUM_UNROLL for (int i = 0; i < kTileRows; ++i) {
      const auto factor = hn::Set(kTag, left[i]);
      UNISUM_UNROLL for (int v = 0; v < kVectors; ++v) {
        sums[i][v] = hn::MulAdd(factor, terms[v], sums[i][v]);
      }
    }
  }
  UNISUM_UNROLL for (int i = 0; i < kTileRows; ++i) {
    UNISUM_UNROLL for (int v = 0; v < kVectors; ++v) {
      AddToDoubles(kTag, sign, sums[i][v], tile + i * stride + v * kLanes<Real>);
    }
  }
}

// sum += sign * P' P in some rows, from a multiple of 16, and in the columns from the first of
// them. The panel is first cut into strips, so that a tile reads memory in order.
template <class Real>
void UpdateGram(const double* panel, std::int64_t depth, double sign, Range rows, UpperView sum,
                Real* __restrict strips, int threads = 1) {
  constexpr std::int64_t kWidth = kStrip<Real>;
  const std::int64_t stride = sum.stride();
  const std::int64_t size = sum.size - rows.begin;
  for (std::int64_t column = 0; column < size; column += kWidth) {
    for (std::int64_t k = 0; k < depth; ++k) {
      const double* const from = panel + k * stride + rows.begin + column;
      Real* const to = strips + column * depth + k * kWidth;
      if (column + kWidth <= size) {
        for (std::int64_t j = 0; j < kWidth; ++j) to[j] = static_cast<Real>(from[j]);
      } else {
        std::fill(std::copy_n(from, size - column, to), to + kWidth, Real{0});
      }
    }
  }
  InParallel(threads, [&](int thread) HWY_ATTR {
    for (std::int64_t column = thread * kWidth; column < size; column += threads * kWidth) {
      const std::int64_t end = std::min(column + kWidth, size);
      const auto update = end - column > 2 * kLanes<Real> ? UpdateTile<3, Real>
                          : end - column > kLanes<Real>   ? UpdateTile<2, Real>
                                                          : UpdateTile<1, Real>;
      for (std::int64_t row = 0; row < std::min(end, rows.size()); row += kTileRows) {
        update(strips + (row - row % kWidth) * depth + row % kWidth, strips + column * depth, depth,
               sign, sum.row(rows.begin + row) + rows.begin + column, stride);
      }
    }
  });
}

void AddGramKernel(const double* panel, std::int64_t depth, Precision precision, UpperView sum,
                   double* scratch) {
  if (precision == Precision::kDouble)
    return UpdateGram(panel, depth, 1, {0, sum.size}, sum, scratch);
  const NoDenormals guard;
  UpdateGram(panel, depth, 1, {0, sum.size}, sum, reinterpret_cast<float*>(scratch));
}

void AxpyKernel(double factor, const double* x, double* y, std::int64_t size) {
  Axpy(factor, x, y, size);
}

// Finishes some rows, from which all earlier ones have been taken. Returns their least pivot.
double FactorRows(UpperView matrix, Range rows) {
  const double least_pivot = 1e-15 * static_cast<double>(matrix.size + 10);
  double smallest = 1;
  for (std::int64_t i = rows.begin; i < rows.end; ++i) {
    double* const row = matrix.row(i);
    for (std::int64_t k = rows.begin; k < i; ++k) {
      Axpy(-matrix.row(k)[i], matrix.row(k) + i, row + i, matrix.size - i);
    }
    const bool dependent = !(row[i] > least_pivot);
    smallest = dependent ? 0 : std::min(smallest, row[i]);
    const double root = std::sqrt(dependent ? least_pivot : row[i]);
    const double factor = dependent ? 0 : 1 / root;
    row[i] = root;
    for (std::int64_t j = i + 1; j < matrix.size; ++j) row[j] *= factor;
  }
  return smallest;
}

// Cholesky by blocks: finish a panel of rows, then take its Gram matrix from the rest. A panel is
// finished likewise, a few rows at a time.
double FactorKernel(UpperView matrix, double* scratch, int threads) {
  constexpr std::int64_t kFewRows = 16;
  constexpr std::int64_t kPanel = 96;
  constexpr std::int64_t kRowsPerThread = 64;
  double smallest = 1;
  for (std::int64_t first = 0; first < matrix.size; first += kPanel) {
    const std::int64_t last = std::min(first + kPanel, matrix.size);
    for (std::int64_t row = first; row < last; row += kFewRows) {
      const std::int64_t end = std::min(row + kFewRows, last);
      smallest = std::min(smallest, FactorRows(matrix, {row, end}));
      if (end < last) UpdateGram(matrix.row(row), kFewRows, -1, {end, last}, matrix, scratch);
    }
    const auto used = static_cast<int>(
        std::clamp<std::int64_t>((matrix.size - last) / kRowsPerThread, 1, threads));
    UpdateGram(matrix.row(first), last - first, -1, {last, matrix.size}, matrix, scratch, used);
  }
  return smallest;
}

// Both substitutions read the factor row by row, the second while its end is still in cache.
template <class Value>
void SolveWith(UpperView factor, double* x) {
  constexpr hn::ScalableTag<double> kTag;
  constexpr std::int64_t kStep = kLanes<double>;
  const std::int64_t size = factor.size;
  for (std::int64_t i = 0; i < size; ++i) {
    const auto* const row = reinterpret_cast<const Value*>(factor.row(i));
    const double solved = x[i] /= row[i];
    // Vectors are counted from the end, so that each loads just what the last row's has stored.
    std::int64_t j = i + 1;
    for (; (size - j) % kStep != 0; ++j) x[j] -= solved * row[j];
    for (; j < size; j += kStep) {
      hn::StoreU(
          hn::NegMulAdd(hn::Set(kTag, solved), LoadAs(kTag, row + j), hn::LoadU(kTag, x + j)), kTag,
          x + j);
    }
  }
  for (std::int64_t i = size - 1; i >= 0; --i) {
    const auto* const row = reinterpret_cast<const Value*>(factor.row(i));
    hn::Vec<decltype(kTag)> sums[2] = {hn::Zero(kTag), hn::Zero(kTag)};
    std::int64_t j = size;
    for (; j - 2 * kStep > i; j -= 2 * kStep) {
      UNISUM_UNROLL for (int v = 0; v < 2; ++v) {
        const std::int64_t at = j - (v + 1) * kStep;
        sums[v] = hn::MulAdd(LoadAs(kTag, row + at), hn::LoadU(kTag, x + at), sums[v]);
      }
    }
    double sum = hn::GetLane(hn::SumOfLanes(kTag, hn::Add(sums[0], sums[1])));
    while (--j > i) sum += row[j] * x[j];
    x[i] = (x[i] - sum) / row[i];
  }
}

void SolveKernel(UpperView factor, double* x, Precision stored) {
  stored == Precision::kSingle ? SolveWith<float>(factor, x) : SolveWith<double>(factor, x);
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
HWY_EXPORT(SolveKernel);
HWY_EXPORT(AxpyKernel);

void Axpy(double factor, const double* x, double* y, std::int64_t size) {
  HWY_DYNAMIC_DISPATCH(AxpyKernel)(factor, x, y, size);
}

void AddGram(const double* panel, std::int64_t depth, Precision precision, UpperView sum,
             double* scratch) {
  HWY_DYNAMIC_DISPATCH(AddGramKernel)(panel, depth, precision, sum, scratch);
}

double Factor(UpperView matrix, double* scratch, int threads) {
  return HWY_DYNAMIC_DISPATCH(FactorKernel)(matrix, scratch, threads);
}

void Solve(UpperView factor, double* x, Precision stored) {
  HWY_DYNAMIC_DISPATCH(SolveKernel)(factor, x, stored);
}

template <class From, class To>
static void Convert(UpperView matrix) {
  std::vector<From> from(matrix.size);
  std::vector<To> to(matrix.size);
  for (std::int64_t i = 0; i < matrix.size; ++i) {
    auto* const row = reinterpret_cast<std::byte*>(matrix.row(i));
    const std::int64_t count = matrix.size - i;
    std::memcpy(from.data(), row + i * sizeof(From), count * sizeof(From));
    std::copy_n(from.begin(), count, to.begin());
    std::memcpy(row + i * sizeof(To), to.data(), count * sizeof(To));
  }
}

void StoreInSingle(UpperView matrix) { Convert<double, float>(matrix); }
void StoreInDouble(UpperView matrix) { Convert<float, double>(matrix); }

// Eigen's kernel is as fast for this. Our upper triangle is its lower one.
void Multiply(UpperView matrix, const double* x, double* y) {
  Eigen::VectorXd::Map(y, matrix.size).noalias() =
      ByColumns(matrix).selfadjointView<Eigen::Lower>() * Eigen::VectorXd::Map(x, matrix.size);
}

}  // namespace unisum
#endif
