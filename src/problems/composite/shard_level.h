#pragma once

#include "data/shard.h"
#include "kernels/row_products.h"
#include "problems/composite/built_in.h"
#include "problems/composite/level.h"
#include "support/vector.h"

namespace unisum {

// For one short dense row, a call of a vector kernel would cost more than its arithmetic.
template <class Value>
auto DenseRow(const MatrixView& matrix, const Value* values, Row row) {
  return Eigen::VectorX<Value>::Map(values + row * matrix.columns, matrix.columns)
      .template cast<double>();
}

inline double RowDot(const MatrixView& matrix, Row row, const double* vector) {
  if (!matrix.sparse()) {
    return matrix.scale * WithDenseValues(matrix, [&](auto values) {
             return DenseRow(matrix, values, row).dot(Vector::Map(vector, matrix.columns));
           });
  }
  double sum = 0;
  SparseScores(matrix, {&row, 1}, {}, vector, 1, &sum);
  return sum;
}

inline void AddRow(const MatrixView& matrix, Row row, double factor, double* sum) {
  if (matrix.sparse()) return SparseAccumulate(matrix, {&row, 1}, {}, &factor, 1, sum);
  WithDenseValues(matrix, [&](auto values) {
    Vector::Map(sum, matrix.columns) += factor * matrix.scale * DenseRow(matrix, values, row);
  });
}

// A level over a shard's weighted rows.
class ShardLevel : public Level {
 public:
  ShardLevel(const WeightedRows& rows, std::int64_t inputs, std::int64_t outputs, bool affine,
             int memo = 1)
      : Level({rows.shard.total_rows, rows.shard.deal, inputs, outputs, memo, affine, rows.threads,
               rows.shard.matrix.stored_values() /
                   std::max<std::int64_t>(rows.shard.matrix.rows, 1)}),
        shard_(rows.shard),
        weights_(rows.weights) {}

 protected:
  const Shard& shard() const { return shard_; }
  const MatrixView& matrix() const { return shard_.matrix; }
  double weight(Row row) const { return weights_.empty() ? 1 : weights_[row]; }

 private:
  const Shard& shard_;
  std::vector<double> weights_;
};

}  // namespace unisum
