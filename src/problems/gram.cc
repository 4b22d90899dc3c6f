#include "problems/gram.h"

#include <algorithm>
#include <cmath>

#include "kernels/row_products.h"

namespace unisum {

void GramBuilder::Begin(const MatrixView& matrix, const ColumnSlots& slots, bool intercept,
                        UpperView sum) {
  matrix_ = matrix;
  slots_ = &slots;
  intercept_ = intercept;
  sum_ = sum;
  row_slots_.resize(sum.size);
  row_values_.resize(sum.size);
  panel_.resize(GramScratch(sum.size));
  scratch_.resize(GramScratch(sum.size));
}

void GramBuilder::Add(Row row, double weight) {
  constexpr std::int64_t kPanelAdvantage = 5;  // Its square is about how much faster a panel is.
  const bool whole_dense_row = !matrix_.sparse() && slots_->size() == matrix_.columns;
  Column* const slots = row_slots_.data();
  double* const values = row_values_.data();
  std::int64_t count = whole_dense_row ? 0 : slots_->Pick(matrix_, row, slots, values);
  if (intercept_) {
    slots[count] = sum_.size - 1;
    values[count++] = 1;
  }

  if (!whole_dense_row && kPanelAdvantage * count < sum_.size) {
    for (std::int64_t i = 0; i < count; ++i) {
      double* const line = sum_.row(slots[i]);
      const double factor = weight * values[i];
      for (std::int64_t j = i; j < count; ++j) line[slots[j]] += factor * values[j];
    }
    return;
  }
  const double root = std::sqrt(weight);
  double* const line = &panel_[depth_ * sum_.stride()];
  std::fill_n(line, sum_.size, 0.0);
  if (whole_dense_row) DenseAccumulate(matrix_, {&row, 1}, {}, &root, 1, line);
  for (std::int64_t i = 0; i < count; ++i) line[slots[i]] = root * values[i];
  if (++depth_ == kGramDepth) Finish();
}

void GramBuilder::Finish() {
  if (depth_ > 0) AddGram(panel_.data(), depth_, sum_, scratch_.data());
  depth_ = 0;
}

}  // namespace unisum
