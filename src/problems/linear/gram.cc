#include "problems/linear/gram.h"

#include <algorithm>
#include <cmath>
#include <functional>

#include "kernels/row_products.h"

namespace unisum {

void GramBuilder::Begin(const MatrixView& matrix, const ColumnSlots& slots, bool intercept,
                        UpperView sum) {
  matrix_ = matrix;
  slots_ = &slots;
  intercept_ = intercept;
  sum_ = sum;
  panel_.resize(GramScratch(sum.size));
  scratch_.resize(GramScratch(sum.size));
}

void GramBuilder::Add(Row row, double weight) {
  constexpr std::int64_t kPanelAdvantage = 5;  // Its square is about how much faster a panel is.
  const bool whole_dense_row = !matrix_.sparse() && slots_->size() == matrix_.columns;
  const std::size_t length =
      matrix_.sparse() ? matrix_.offsets[row + 1] - matrix_.offsets[row] : matrix_.columns;
  if (row_slots_.size() <= length) {
    row_slots_.resize(length + 1);
    row_values_.resize(length + 1);
  }
  Column* const slots = row_slots_.data();
  double* const values = row_values_.data();
  std::int64_t count = whole_dense_row ? 0 : slots_->Pick(matrix_, row, slots, values);
  if (intercept_) {
    slots[count] = sum_.size - 1;
    values[count++] = 1;
  }

  if (!whole_dense_row && kPanelAdvantage * count < sum_.size) return AddPairs(count, weight);

  const double root = std::sqrt(weight);
  double* const line = &panel_[depth_ * sum_.stride()];
  std::fill_n(line, sum_.size, 0.0);
  if (whole_dense_row) DenseAccumulate(matrix_, {&row, 1}, {}, &root, 1, line);
  for (std::int64_t i = 0; i < count; ++i) line[slots[i]] += root * values[i];
  if (++depth_ == kGramDepth) Finish();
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
  if (depth_ > 0) AddGram(panel_.data(), depth_, sum_, scratch_.data());
  depth_ = 0;
}

}  // namespace unisum
