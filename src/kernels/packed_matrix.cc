#include "kernels/packed_matrix.h"

#include <algorithm>
#include <type_traits>

#include "kernels/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/packed_matrix.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace unisum::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;
constexpr hn::ScalableTag<float> kFloats;
using Vec = hn::Vec<decltype(kFloats)>;

constexpr std::int64_t kWidth = PackedMatrix::kWidth;
constexpr std::int64_t kLanes = hn::MaxLanes(kFloats);
// A tile of sums takes three quarters of the registers.
constexpr int kTileRows = kLanes == 16 ? 8 : 4;
constexpr int kTileVectors = 3;
constexpr std::int64_t kTileColumns = kTileVectors * kLanes;
// So much of a right factor stays in the second-level cache while the left one passes by.
constexpr std::int64_t kCachedFloats = 72 * 1024;
constexpr std::int64_t kMostDepth = 1024;

template <class Value>
HWY_INLINE void NarrowRow(const Value* HWY_RESTRICT from, float scale, std::int64_t row,
                          PackedMatrix& strips) {
  const std::int64_t columns = strips.columns();
  const std::int64_t stride = strips.stride();
  if (columns == 0) return;
  float* HWY_RESTRICT to = &strips(row, 0);
  const auto narrow = [&](std::int64_t count) HWY_ATTR {
    for (std::int64_t j = 0; j < count; ++j) to[j] = scale * static_cast<float>(from[j]);
  };
  for (std::int64_t strip = 0; strip < columns / kWidth; ++strip, from += kWidth, to += stride) {
    if constexpr (std::is_same_v<Value, std::uint8_t>) {
      const hn::Rebind<std::int32_t, decltype(kFloats)> integers;
      const hn::Rebind<std::uint8_t, decltype(kFloats)> bytes;
      for (std::int64_t j = 0; j < kWidth; j += kLanes) {
        const Vec value =
            hn::ConvertTo(kFloats, hn::PromoteTo(integers, hn::LoadU(bytes, from + j)));
        hn::Store(hn::Mul(hn::Set(kFloats, scale), value), kFloats, to + j);
      }
    } else {
      narrow(kWidth);
    }
  }
  narrow(columns % kWidth);
}

void NarrowKernel(const double* from, Range rows, PackedMatrix& to) {
  for (std::int64_t i = rows.begin; i < rows.end; ++i) NarrowRow(from + i * to.columns(), 1, i, to);
}

template <class Value>
void GatherRows(const Value* values, float scale, Rows picks, Range rows, PackedMatrix& to) {
  constexpr std::int64_t kEarly = 2;
  const std::int64_t columns = to.columns();
  for (std::int64_t i = rows.begin; i < rows.end; ++i) {
    const Value* const soon = values + picks[std::min(i + kEarly, rows.end - 1)] * columns;
    for (std::int64_t j = 0; j < columns; j += 64 / sizeof(Value)) __builtin_prefetch(soon + j);
    NarrowRow(values + picks[i] * columns, scale, i, to);
  }
}

void GatherKernel(const MatrixView& from, Rows picks, Range rows, PackedMatrix& to) {
  WithDenseValues(from, [&](auto values) {
    GatherRows(values, static_cast<float>(from.scale), picks, rows, to);
  });
}

// The product of some rows of L with some columns of `right`, over a range of the inner index.
// L is `left`, or its transpose. Hands each vector of sums to store(row, column, vector).
template <bool kTransposed, int kVectors, class Store>
HWY_NOINLINE void MultiplyTile(const PackedMatrix& left, const PackedMatrix& right,
                               std::int64_t row, std::int64_t column, Range depth,
                               const Store& store) {
  constexpr std::int64_t kRowStep = kTransposed ? 1 : kWidth;
  constexpr std::int64_t kDepthStep = kTransposed ? kWidth : 1;
  constexpr std::int64_t kAhead = 8 * kWidth;
  Vec sums[kTileRows][kVectors];
  const float* strips[kVectors];
  UNISUM_UNROLL for (int v = 0; v < kVectors; ++v) {
    strips[v] = &right(0, column + v * kLanes);
    UNISUM_UNROLL for (int i = 0; i < kTileRows; ++i) sums[i][v] = hn::Zero(kFloats);
  }
  const std::int64_t run = kTransposed ? depth.size() : kWidth;
  for (std::int64_t first = depth.begin; first < depth.end; first += run) {
    const float* factors = kTransposed ? &left(first, row) : &left(row, first);
    const std::int64_t end = std::min(first + run, depth.end) * kWidth;
    if constexpr (!kTransposed) {
      UNISUM_UNROLL for (int i = 0; i < kTileRows; ++i) {
        __builtin_prefetch(factors + left.stride() + i * kWidth);
      }
    }
    for (std::int64_t at = first * kWidth; at < end; at += kWidth, factors += kDepthStep) {
      Vec terms[kVectors];
      UNISUM_UNROLL for (int v = 0; v < kVectors; ++v) {
        terms[v] = hn::Load(kFloats, strips[v] + at);
        if (v * kLanes % kWidth == 0) __builtin_prefetch(strips[v] + at + kAhead);
      }
      UNISUM_UNROLL for (int i = 0; i < kTileRows; ++i) {
        const Vec factor = hn::Set(kFloats, factors[i * kRowStep]);
        UNISUM_UNROLL for (int v = 0; v < kVectors; ++v) {
          sums[i][v] = hn::MulAdd(factor, terms[v], sums[i][v]);
        }
      }
    }
  }
  UNISUM_UNROLL for (int i = 0; i < kTileRows; ++i) {
    UNISUM_UNROLL for (int v = 0; v < kVectors; ++v)
        store(row + i, column + v * kLanes, sums[i][v]);
  }
}

// Calls prepare(row, columns) before each tile.
template <bool kTransposed, class Prepare, class Store>
void MultiplyTiles(const PackedMatrix& left, const PackedMatrix& right, Range rows, Range depth,
                   const Prepare& prepare, const Store& store) {
  const std::int64_t vectors = (right.columns() + kLanes - 1) / kLanes;
  const std::int64_t tiles = (vectors + kTileVectors - 1) / kTileVectors;
  const std::int64_t cached_tiles = 1 + kCachedFloats / (kTileColumns * (depth.size() + 1)) * 7 / 8;
  for (std::int64_t first = 0; first < tiles; first += cached_tiles) {
    for (std::int64_t row = rows.begin; row < rows.end; row += kTileRows) {
      for (std::int64_t tile = first; tile < std::min(first + cached_tiles, tiles); ++tile) {
        const Range span =
            Part(vectors, tile, tiles);  // Two tiles of 2 beat one of 3 and one of 1.
        const auto multiply = span.size() == 3   ? MultiplyTile<kTransposed, 3, Store>
                              : span.size() == 2 ? MultiplyTile<kTransposed, 2, Store>
                                                 : MultiplyTile<kTransposed, 1, Store>;
        prepare(row, Range{span.begin * kLanes, span.end * kLanes});
        multiply(left, right, row, span.begin * kLanes, depth, store);
      }
    }
  }
}

void MultiplyKernel(const PackedMatrix& left, const PackedMatrix& right, Range rows,
                    PackedMatrix& product) {
  for (std::int64_t first = 0; first == 0 || first < left.columns(); first += kMostDepth) {
    const auto store = [&product, first](std::int64_t row, std::int64_t column, Vec sum) HWY_ATTR {
      float* const place = &product(row, column);
      hn::Store(first == 0 ? sum : hn::Add(sum, hn::Load(kFloats, place)), kFloats, place);
    };
    const Range depth{first, std::min(first + kMostDepth, left.columns())};
    MultiplyTiles<false>(
        left, right, rows, depth, [](std::int64_t, Range) {}, store);
  }
}

// Writes or adds the first `count` lanes.
HWY_NOINLINE void Widen(Vec sum, std::int64_t count, bool adds, double* to) {
  HWY_ALIGN float lanes[kLanes];
  hn::Store(sum, kFloats, lanes);
  if (count < kLanes) {
    for (std::int64_t j = 0; j < count; ++j) to[j] = adds ? to[j] + lanes[j] : lanes[j];
    return;
  }
  const hn::ScalableTag<double> doubles;
  const hn::Rebind<float, decltype(doubles)> halves;
  for (std::size_t j = 0; j < kLanes; j += hn::Lanes(doubles)) {
    const auto wide = hn::PromoteTo(doubles, hn::Load(halves, lanes + j));
    hn::StoreU(adds ? hn::Add(wide, hn::LoadU(doubles, to + j)) : wide, doubles, to + j);
  }
}

void MultiplyTransposedKernel(const PackedMatrix& left, const PackedMatrix& right,
                              std::int64_t depth, Range rows, bool adds, double* product) {
  const std::int64_t columns = right.columns();
  const auto fetch = [=](std::int64_t row, Range span) HWY_ATTR {
    for (std::int64_t i = row; i < std::min(row + kTileRows, rows.end); ++i) {
      for (std::int64_t j = span.begin; j < span.end; j += 8) {
        __builtin_prefetch(product + i * columns + j, 1, 2);
      }
    }
    asm volatile("");  // GCC deletes a call that does nothing but prefetch.
  };
  const auto store = [=](std::int64_t row, std::int64_t column, Vec sum) HWY_ATTR {
    if (row < rows.end) Widen(sum, columns - column, adds, product + row * columns + column);
  };
  MultiplyTiles<true>(left, right, rows, {0, depth}, fetch, store);
#if HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX2
  // GCC omits this after a call that passes a vector, which slows all later SSE code.
  _mm256_zeroupper();
#endif
}

void ActivateKernel(Activation activation, const PackedMatrix& bias, Range rows,
                    PackedMatrix& values) {
  const Vec zero = hn::Zero(kFloats);
  for (std::int64_t column = 0; column < values.columns(); column += kLanes) {
    const Vec shift = hn::Load(kFloats, &bias(0, column));
    float* place = &values(rows.begin, column);
    for (std::int64_t i = 0; i < rows.size(); ++i, place += kWidth) {
      const Vec z = hn::Add(hn::Load(kFloats, place), shift);
      Vec below = activation == Activation::kRelu ? zero : z;
      if (activation == Activation::kElu) {
        below = hn::Expm1(kFloats, hn::Clamp(z, hn::Set(kFloats, -30), zero));
      }
      hn::Store(hn::IfThenElse(hn::Lt(z, zero), below, z), kFloats, place);  // A NaN stays one.
    }
  }
}

// Below 0 the slope of ELU is exp(z) = f(z) + 1.
void ChainActivationKernel(Activation activation, const PackedMatrix& values, Range rows,
                           PackedMatrix& slopes) {
  if (activation == Activation::kIdentity) return;
  const Vec zero = hn::Zero(kFloats);
  for (std::int64_t column = 0; column < values.columns(); column += kLanes) {
    const float* const from = &values(0, column);
    float* const to = &slopes(0, column);
    for (std::int64_t at = rows.begin * kWidth; at < rows.end * kWidth; at += kWidth) {
      const Vec value = hn::Load(kFloats, from + at);
      const Vec slope = hn::Load(kFloats, to + at);
      const Vec below = activation == Activation::kElu ? hn::MulAdd(slope, value, slope) : zero;
      hn::Store(hn::IfThenElse(hn::Gt(value, zero), slope, below), kFloats, to + at);
    }
  }
}

}  // namespace
}  // namespace unisum::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace unisum {

HWY_EXPORT(NarrowKernel);
HWY_EXPORT(GatherKernel);
HWY_EXPORT(MultiplyKernel);
HWY_EXPORT(MultiplyTransposedKernel);
HWY_EXPORT(ActivateKernel);
HWY_EXPORT(ChainActivationKernel);

void Narrow(const double* from, Range rows, PackedMatrix& to) {
  HWY_DYNAMIC_DISPATCH(NarrowKernel)(from, rows, to);
}

void Gather(const MatrixView& from, Rows picks, Range rows, PackedMatrix& to) {
  HWY_DYNAMIC_DISPATCH(GatherKernel)(from, picks, rows, to);
}

// Square by square, both of which are 16 lines in a row.
void Transpose(const PackedMatrix& from, Range rows, PackedMatrix& to) {
  constexpr std::int64_t kWidth = PackedMatrix::kWidth;
  for (std::int64_t row = rows.begin; row < rows.end; row += kWidth) {
    for (std::int64_t column = 0; column < from.columns(); column += kWidth) {
      const float* const __restrict square = &from(row, column);
      float* const __restrict turned = &to(column, row);
      for (std::int64_t i = 0; i < kWidth; ++i) {
        UNISUM_UNROLL for (int j = 0; j < kWidth; ++j) turned[i * kWidth + j] =
            square[j * kWidth + i];
      }
    }
  }
}

void Multiply(const PackedMatrix& left, const PackedMatrix& right, Range rows,
              PackedMatrix& product) {
  HWY_DYNAMIC_DISPATCH(MultiplyKernel)(left, right, rows, product);
}

void MultiplyTransposed(const PackedMatrix& left, const PackedMatrix& right, std::int64_t depth,
                        Range rows, bool adds, double* product) {
  HWY_DYNAMIC_DISPATCH(MultiplyTransposedKernel)(left, right, depth, rows, adds, product);
}

void Activate(Activation activation, const PackedMatrix& bias, Range rows, PackedMatrix& values) {
  HWY_DYNAMIC_DISPATCH(ActivateKernel)(activation, bias, rows, values);
}

void ChainActivation(Activation activation, const PackedMatrix& values, Range rows,
                     PackedMatrix& slopes) {
  HWY_DYNAMIC_DISPATCH(ChainActivationKernel)(activation, values, rows, slopes);
}

}  // namespace unisum
#endif
