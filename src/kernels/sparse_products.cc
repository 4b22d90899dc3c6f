// With one output these loops are scalar: vector gathers and scatters are no faster.
#include <algorithm>
#include <type_traits>
#include <utility>

#include "kernels/row_products.h"
#include "kernels/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/sparse_products.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace unisum::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;

constexpr std::int64_t kEntriesPerFetch = 8;

// Walks through the upcoming rows a cache line at a time, so that fetches overlap with
// arithmetic. It is always inlined: GCC deletes a call that does nothing but prefetch.
template <class Values>
class Lookahead {
 public:
  Lookahead(const MatrixView& matrix, Values values, Rows upcoming)
      : offsets_(matrix.offsets), indices_(matrix.indices), values_(values), upcoming_(upcoming) {}

  HWY_INLINE void Fetch() {
    if (at_ >= end_) {
      if (upcoming_.empty()) return;
      at_ = offsets_[upcoming_.front()];
      end_ = offsets_[upcoming_.front() + 1];
      upcoming_ = upcoming_.subspan(1);
    }
    __builtin_prefetch(indices_ + at_);
    if constexpr (std::is_pointer_v<Values>) {
      __builtin_prefetch(values_ + at_);
      if constexpr (sizeof(*values_) == 8) __builtin_prefetch(values_ + at_ + 8);
    }
    at_ += 16;
  }

 private:
  const std::int64_t* offsets_;
  const Column* indices_;
  Values values_;
  Rows upcoming_;
  std::int64_t at_ = 0;
  std::int64_t end_ = 0;
};

template <class Values>
HWY_INLINE double Dot(const MatrixView& matrix, Values values, Row row, Lookahead<Values>& ahead,
                      const double* weights) {
  const Column* const indices = matrix.indices;
  const std::int64_t end = matrix.offsets[row + 1];
  std::int64_t at = matrix.offsets[row];
  double sums[4] = {};
  for (; at + kEntriesPerFetch <= end; at += kEntriesPerFetch) {
    ahead.Fetch();
    UNISUM_UNROLL for (int i = 0; i < kEntriesPerFetch; ++i) {
      sums[i % 4] += values[at + i] * weights[indices[at + i]];
    }
  }
  ahead.Fetch();
  for (; at < end; ++at) sums[0] += values[at] * weights[indices[at]];
  return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

// A row's columns differ, so a group's loads can all come before its stores. That matters where a
// load may not overtake a store, as under the Spectre defences of most virtual machines.
template <class Values>
HWY_INLINE void AddRow(const MatrixView& matrix, Values values, Row row, Lookahead<Values>& ahead,
                       double slope, double* sum) {
  const Column* const indices = matrix.indices;
  const std::int64_t end = matrix.offsets[row + 1];
  std::int64_t at = matrix.offsets[row];
  for (; at + kEntriesPerFetch <= end; at += kEntriesPerFetch) {
    ahead.Fetch();
    std::size_t columns[kEntriesPerFetch];
    double totals[kEntriesPerFetch];
    UNISUM_UNROLL for (int i = 0; i < kEntriesPerFetch; ++i) {
      columns[i] = indices[at + i];
      totals[i] = sum[columns[i]] + slope * values[at + i];
    }
    UNISUM_UNROLL for (int i = 0; i < kEntriesPerFetch; ++i) sum[columns[i]] = totals[i];
  }
  ahead.Fetch();
  for (; at < end; ++at) sum[indices[at]] += slope * values[at];
}

// So many consecutive outputs, in vectors that stay in registers along a row. The last vector ends
// with them, and so may overlap the one before.
template <std::size_t kLanes, int kVectors>
struct Outputs {
  static constexpr hn::CappedTag<double, kLanes> kTag{};
  using Vectors = hn::Vec<decltype(kTag)>[kVectors];

  HWY_INLINE std::int64_t Place(int v) const {
    return v + 1 < kVectors ? first + v * kLanes : last;
  }

  std::int64_t first;
  std::int64_t last;  // The place of the last vector.
};

// Cuts two or more outputs into nearly equal groups, and calls visit(Outputs) for each.
template <std::size_t kLanes = HWY_LANES(double)>
HWY_INLINE void ForEachGroup(std::int64_t outputs, const auto& visit) {
  constexpr std::int64_t kMostVectors = 6;
  constexpr auto kWidth = static_cast<std::int64_t>(kLanes);
  if constexpr (kLanes > 2) {
    if (outputs < kWidth) return ForEachGroup<kLanes / 2>(outputs, visit);
  }
  // Narrower vectors than the widest have fewer than twice as many outputs.
  constexpr int kMost = kLanes == HWY_LANES(double) ? kMostVectors : 2;
  const std::int64_t groups = (outputs + kMostVectors * kWidth - 1) / (kMostVectors * kWidth);
  for (std::int64_t group = 0; group < groups; ++group) {
    const std::int64_t first = outputs * group / groups;
    const std::int64_t end = outputs * (group + 1) / groups;
    [&]<int... kCounts>(std::integer_sequence<int, kCounts...>) HWY_ATTR {
      const std::int64_t vectors = (end - first + kWidth - 1) / kWidth;
      ((vectors == kCounts + 1 ? visit(Outputs<kLanes, kCounts + 1>{first, end - kWidth}) : void()),
       ...);
    }
    (std::make_integer_sequence<int, kMost>());
  }
}

// Calls visit(place in the model, value) for a row's entries. Weights that may not be in cache are
// fetched a few entries early.
template <class Values, class Visit>
HWY_INLINE void WalkWide(const MatrixView& matrix, Values values, Row row, Lookahead<Values>& ahead,
                         const double* model, std::int64_t outputs, const Visit& visit) {
  constexpr std::int64_t kEarly = 8;
  const Column* const indices = matrix.indices;
  const std::int64_t end = matrix.offsets[row + 1];
  const bool fetches = matrix.columns * outputs > kCachedColumns;
  for (std::int64_t at = matrix.offsets[row]; at < end; ++at) {
    if (at % kEntriesPerFetch == 0) ahead.Fetch();
    if (fetches) {
      const double* const soon = model + indices[std::min(at + kEarly, end - 1)] * outputs;
      for (std::int64_t k = 0; k < outputs + 7; k += 8) __builtin_prefetch(soon + k);
    }
    visit(indices[at] * outputs, values[at]);
  }
}

template <std::size_t kLanes, int kVectors>
void ScoreGroup(Outputs<kLanes, kVectors> group, const MatrixView& matrix, auto values, Rows rows,
                Rows upcoming, const double* weights, int outputs, double* scores) {
  constexpr auto kTag = group.kTag;
  Lookahead ahead(matrix, values, upcoming);
  for (const Row row : rows) {
    typename decltype(group)::Vectors sums;
    UNISUM_UNROLL for (int v = 0; v < kVectors; ++v) sums[v] = hn::Zero(kTag);
    WalkWide(matrix, values, row, ahead, weights, outputs,
             [&](std::int64_t place, double value) HWY_ATTR UNISUM_INLINE {
               UNISUM_UNROLL for (int v = 0; v < kVectors; ++v) {
                 sums[v] = hn::MulAdd(hn::Set(kTag, value),
                                      hn::LoadU(kTag, weights + place + group.Place(v)), sums[v]);
               }
             });
    UNISUM_UNROLL for (int v = 0; v < kVectors; ++v)
        hn::StoreU(sums[v], kTag, scores + group.Place(v));
    scores += outputs;
  }
}

// All loads come before the stores, so the lanes that overlap get the same sum twice.
template <std::size_t kLanes, int kVectors>
void AddGroup(Outputs<kLanes, kVectors> group, const MatrixView& matrix, auto values, Rows rows,
              Rows upcoming, const double* slopes, int outputs, double* sum) {
  constexpr auto kTag = group.kTag;
  Lookahead ahead(matrix, values, upcoming);
  for (const Row row : rows) {
    typename decltype(group)::Vectors factors;
    UNISUM_UNROLL for (int v = 0; v < kVectors; ++v) factors[v] =
        hn::LoadU(kTag, slopes + group.Place(v));
    WalkWide(matrix, values, row, ahead, sum, outputs,
             [&](std::int64_t place, double value) HWY_ATTR UNISUM_INLINE {
               typename decltype(group)::Vectors totals;
               UNISUM_UNROLL for (int v = 0; v < kVectors; ++v) {
                 totals[v] = hn::MulAdd(hn::Set(kTag, value), factors[v],
                                        hn::LoadU(kTag, sum + place + group.Place(v)));
               }
               UNISUM_UNROLL for (int v = 0; v < kVectors; ++v)
                   hn::StoreU(totals[v], kTag, sum + place + group.Place(v));
             });
    slopes += outputs;
  }
}

// With one output, and rows that are on their way, the plainest loop is the fastest. On long rows
// it pays to fetch weights that are not in cache; on short ones that costs more branches than it
// saves waits.
bool IsAtHand(const MatrixView& matrix, Rows rows, Rows upcoming) {
  constexpr std::int64_t kLongRow = 48;
  return rows.size() > 1 && upcoming.empty() &&
         (matrix.columns <= kCachedColumns || matrix.stored_values() < kLongRow * matrix.rows);
}

void ScorePlainly(const MatrixView& matrix, auto values, Rows rows, const double* weights,
                  double* __restrict scores) {
  const Column* const indices = matrix.indices;
  for (const Row row : rows) {
    const std::int64_t end = matrix.offsets[row + 1];
    double sum = 0;
    for (std::int64_t at = matrix.offsets[row]; at < end; ++at)
      sum += values[at] * weights[indices[at]];
    *scores++ = sum;
  }
}

void AddPlainly(const MatrixView& matrix, auto values, Rows rows, const double* slopes,
                double* __restrict sum) {
  const Column* const indices = matrix.indices;
  for (const Row row : rows) {
    const std::int64_t end = matrix.offsets[row + 1];
    const double slope = *slopes++;
    for (std::int64_t at = matrix.offsets[row]; at < end; ++at)
      sum[indices[at]] += slope * values[at];
  }
}

void ScoreRows(const MatrixView& matrix, auto values, Rows rows, Rows upcoming,
               const double* weights, int outputs, double* scores) {
  if (outputs > 1) {
    return ForEachGroup(outputs, [&](auto group) HWY_ATTR {
      ScoreGroup(group, matrix, values, rows, upcoming, weights, outputs, scores);
    });
  }
  if (IsAtHand(matrix, rows, upcoming)) return ScorePlainly(matrix, values, rows, weights, scores);
  Lookahead ahead(matrix, values, upcoming);
  for (std::size_t i = 0; i < rows.size(); ++i) {
    if (i + 1 < rows.size()) FetchWeights(matrix, rows[i + 1], weights);
    scores[i] = Dot(matrix, values, rows[i], ahead, weights);
  }
}

void AccumulateRows(const MatrixView& matrix, auto values, Rows rows, Rows upcoming,
                    const double* slopes, int outputs, double* sum) {
  if (outputs > 1) {
    return ForEachGroup(outputs, [&](auto group) HWY_ATTR {
      AddGroup(group, matrix, values, rows, upcoming, slopes, outputs, sum);
    });
  }
  if (IsAtHand(matrix, rows, upcoming)) return AddPlainly(matrix, values, rows, slopes, sum);
  Lookahead ahead(matrix, values, upcoming);
  for (std::size_t i = 0; i < rows.size(); ++i) {
    if (i + 1 < rows.size()) FetchWeights(matrix, rows[i + 1], sum);
    if (slopes[i] != 0) AddRow(matrix, values, rows[i], ahead, slopes[i], sum);
  }
}

// A matrix's values, each times the factor of its column.
template <class Values>
struct Scaled {
  HWY_INLINE double Factor(std::int64_t at) const { return factors[std::min(indices[at], last)]; }
  HWY_INLINE double operator[](std::int64_t at) const { return Factor(at) * values[at]; }

  Values values;
  const Column* indices;
  const float* factors;
  Column last;
};

template <class Values>
Scaled<Values> ScaledBy(KeyFactors factors, const MatrixView& matrix, Values values) {
  return {values, matrix.indices, factors.data(), static_cast<Column>(factors.size() - 1)};
}

void AccumulateScaledKernel(const MatrixView& matrix, Row row, KeyFactors factors,
                            const double* slopes, int outputs, double* sum) {
  WithSparseValues(matrix, [&](auto values) {
    AccumulateRows(matrix, ScaledBy(factors, matrix, values), {&row, 1}, {}, slopes, outputs, sum);
  });
}

double ScaledSquaredNormKernel(const MatrixView& matrix, Row row, KeyFactors factors) {
  return WithSparseValues(matrix, [&](auto values) {
    const Scaled scaled = ScaledBy(factors, matrix, values);
    const std::int64_t end = matrix.offsets[row + 1];
    std::int64_t at = matrix.offsets[row];
    double sums[4] = {};
    for (; at + 4 <= end; at += 4) {
      UNISUM_UNROLL for (int i = 0; i < 4; ++i) sums[i] += scaled[at + i] * values[at + i];
    }
    for (; at < end; ++at) sums[0] += scaled[at] * values[at];
    return (sums[0] + sums[1]) + (sums[2] + sums[3]);
  });
}

void SparseScoresKernel(const MatrixView& matrix, Rows rows, Rows upcoming, const double* weights,
                        int outputs, double* scores) {
  WithSparseValues(matrix, [&](auto values) {
    ScoreRows(matrix, values, rows, upcoming, weights, outputs, scores);
  });
}

void SparseAccumulateKernel(const MatrixView& matrix, Rows rows, Rows upcoming,
                            const double* slopes, int outputs, double* sum) {
  WithSparseValues(matrix, [&](auto values) {
    AccumulateRows(matrix, values, rows, upcoming, slopes, outputs, sum);
  });
}

}  // namespace
}  // namespace unisum::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace unisum {

HWY_EXPORT(SparseScoresKernel);
HWY_EXPORT(SparseAccumulateKernel);
HWY_EXPORT(AccumulateScaledKernel);
HWY_EXPORT(ScaledSquaredNormKernel);

void AccumulateScaled(const MatrixView& matrix, Row row, KeyFactors factors, const double* slopes,
                      int outputs, double* sum) {
  HWY_DYNAMIC_DISPATCH(AccumulateScaledKernel)(matrix, row, factors, slopes, outputs, sum);
}

double ScaledSquaredNorm(const MatrixView& matrix, Row row, KeyFactors factors) {
  return HWY_DYNAMIC_DISPATCH(ScaledSquaredNormKernel)(matrix, row, factors);
}

void SparseScores(const MatrixView& matrix, Rows rows, Rows upcoming, const double* weights,
                  int outputs, double* scores) {
  HWY_DYNAMIC_DISPATCH(SparseScoresKernel)(matrix, rows, upcoming, weights, outputs, scores);
}

void SparseAccumulate(const MatrixView& matrix, Rows rows, Rows upcoming, const double* slopes,
                      int outputs, double* sum) {
  HWY_DYNAMIC_DISPATCH(SparseAccumulateKernel)(matrix, rows, upcoming, slopes, outputs, sum);
}

}  // namespace unisum
#endif
