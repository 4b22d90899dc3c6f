#pragma once

#include "data/shard.h"
#include "kernels/row_products.h"
#include "problems/composite/level.h"

namespace unisum {

inline double RowDot(const MatrixView& matrix, Row row, const double* vector) {
  double sum = 0;
  Scores(matrix, {&row, 1}, {}, vector, 1, &sum);
  return sum;
}

inline void AddRow(const MatrixView& matrix, Row row, double factor, double* sum) {
  Accumulate(matrix, {&row, 1}, {}, &factor, 1, sum);
}

// A level over a shard's weighted rows.
class ShardLevel : public Level {
 public:
  ShardLevel(const Shard& shard, std::vector<double> weights, std::int64_t inputs,
             std::int64_t outputs, bool affine, int memo = 1)
      : Level({shard.total_rows, shard.deal, inputs, outputs, memo, affine}),
        shard_(shard),
        weights_(std::move(weights)) {}

 protected:
  const Shard& shard() const { return shard_; }
  const MatrixView& matrix() const { return shard_.matrix; }
  double weight(Row row) const { return weights_.empty() ? 1 : weights_[row]; }

 private:
  const Shard& shard_;
  std::vector<double> weights_;
};

}  // namespace unisum
