#include "problems/linear/gram.h"

#include <algorithm>
#include <functional>
#include <numeric>
#include <utility>

#include "kernels/row_products.h"

namespace unisum {

void GramBuilder::Begin(const MatrixView& matrix, const ColumnSlots& slots, bool intercept,
                        Precision precision, UpperView sum) {
  matrix_ = matrix;
  slots_ = &slots;
  intercept_ = intercept;
  precision_ = precision;
  sum_ = sum;
}

void GramBuilder::Add(Rows rows, const double* factors, Rows upcoming) {
  const bool whole_dense_rows = !matrix_.sparse() && slots_->size() == matrix_.columns;
  std::int64_t count = whole_dense_rows ? 0 : Pick(rows[0]);
  if (!whole_dense_rows && rows.size() == 1 && !IsLong(count, sum_.size))
    return AddPairs(count, factors[0] * factors[0]);

  panel_.resize(GramScratch(sum_.size));
  double* const line = &panel_[depth_ * sum_.stride()];
  std::fill_n(line, sum_.size, 0.0);
  if (whole_dense_rows) {
    DenseAccumulate(matrix_, rows, upcoming, factors, 1, line);
    if (intercept_) line[sum_.size - 1] = std::accumulate(factors, factors + rows.size(), 0.0);
  } else {
    for (std::size_t i = 0; i < rows.size(); ++i) {
      if (i > 0) count = Pick(rows[i]);
      for (std::int64_t j = 0; j < count; ++j) line[row_slots_[j]] += factors[i] * row_values_[j];
    }
  }
  if (++depth_ == kGramDepth) Finish();
}

// Returns the number of the row's entries, with the intercept's.
std::int64_t GramBuilder::Pick(Row row) {
  const std::size_t length =
      matrix_.sparse() ? matrix_.offsets[row + 1] - matrix_.offsets[row] : matrix_.columns;
  if (row_slots_.size() <= length) {
    row_slots_.resize(length + 1);
    row_values_.resize(length + 1);
  }
  const std::int64_t count = slots_->Pick(matrix_, row, row_slots_.data(), row_values_.data());
  row_slots_[count] = sum_.size - 1;
  row_values_[count] = 1;
  return count + (intercept_ ? 1 : 0);
}

void GramBuilder::AddPairs(std::int64_t count, double weight) {
  const Column* const slots = row_slots_.data();
  const double* const values = row_values_.data();
  const bool rising =
      std::adjacent_find(slots, slots + count, std::greater_equal()) == slots + count;
  for (std::int64_t i = 0; i < count; ++i) {
    double* const line = sum_.row(slots[i]);
    const double factor = weight * values[i];
    if (rising) {
      for (std::int64_t j = i; j < count; ++j) line[slots[j]] += factor * values[j];
      continue;
    }
    line[slots[i]] += factor * values[i];
    for (std::int64_t j = i + 1; j < count; ++j) {
      const Column low = std::min(slots[i], slots[j]);
      const Column high = std::max(slots[i], slots[j]);
      sum_.row(low)[high] += (low == high ? 2 : 1) * factor * values[j];
    }
  }
}

void GramBuilder::Finish() {
  if (depth_ == 0) return;
  scratch_.resize(GramScratch(sum_.size));
  AddGram(panel_.data(), std::exchange(depth_, 0), precision_, sum_, scratch_.data());
}

}  // namespace unisum
