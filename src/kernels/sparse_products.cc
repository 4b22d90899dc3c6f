// With one output these loops are scalar: vector gathers and scatters are no faster.
#include <algorithm>
#include <type_traits>

#include "kernels/row_products.h"
#include "kernels/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/sparse_products.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "kernels/axpy-inl.h"

HWY_BEFORE_NAMESPACE();
namespace unisum::HWY_NAMESPACE {
namespace {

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

// Calls visit(place in the model, value) for a row's entries. With several outputs the weights are
// worth fetching a few entries early.
template <class Values, class Visit>
HWY_INLINE void WalkWide(const MatrixView& matrix, Values values, Row row, Lookahead<Values>& ahead,
                         const double* model, std::int64_t outputs, const Visit& visit) {
  constexpr std::int64_t kEarly = 6;
  const Column* const indices = matrix.indices;
  const std::int64_t end = matrix.offsets[row + 1];
  for (std::int64_t at = matrix.offsets[row]; at < end; ++at) {
    ahead.Fetch();
    const double* const soon = model + indices[std::min(at + kEarly, end - 1)] * outputs;
    for (std::int64_t k = 0; k < outputs; k += 8) __builtin_prefetch(soon + k);
    visit(indices[at] * outputs, values[at]);
  }
}

void ScoreRows(const MatrixView& matrix, auto values, Rows rows, Rows upcoming,
               const double* weights, int outputs, double* scores) {
  Lookahead ahead(matrix, values, upcoming);
  for (std::size_t i = 0; i < rows.size(); ++i) {
    const Row row = rows[i];
    if (outputs == 1) {
      if (i + 1 < rows.size()) FetchWeights(matrix, rows[i + 1], weights);
      *scores = Dot(matrix, values, row, ahead, weights);
    } else {
      std::fill_n(scores, outputs, 0.0);
      WalkWide(matrix, values, row, ahead, weights, outputs,
               [&](std::int64_t place, double value)
                   HWY_ATTR { Axpy(value, weights + place, scores, outputs); });
    }
    scores += outputs;
  }
}

void AccumulateRows(const MatrixView& matrix, auto values, Rows rows, Rows upcoming,
                    const double* slopes, int outputs, double* sum) {
  Lookahead ahead(matrix, values, upcoming);
  for (const Row row : rows) {
    if (outputs > 1) {
      WalkWide(matrix, values, row, ahead, sum, outputs,
               [&](std::int64_t place, double value)
                   HWY_ATTR { Axpy(value, slopes, sum + place, outputs); });
    } else if (const double slope = *slopes; slope != 0) {
      AddRow(matrix, values, row, ahead, slope, sum);
    }
    slopes += outputs;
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
