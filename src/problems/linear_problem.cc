#include "problems/linear_problem.h"

#include <algorithm>

#include "kernels/row_products.h"
#include "problems/targets.h"

namespace unisum {

LinearProblem::LinearProblem(const Shard& shard, std::unique_ptr<Loss> loss,
                             std::vector<double> weights, bool intercept, int threads)
    : shard_(shard),
      loss_(std::move(loss)),
      targets_(shard.labels),
      weights_(std::move(weights)),
      intercept_(intercept),
      threads_(threads),
      rows_(AllRows(shard.matrix.rows)),
      sweep_(shard.matrix, loss_->outputs(), intercept, threads) {
  if (loss_->traits().classifies) {
    class_numbers_ = ClassNumbers(shard.labels, shard.classes);
    targets_ = class_numbers_;
  }
  outline_.shape = {shard.matrix.columns + 1, outputs(), shard.matrix.columns};
  outline_.rows = shard.total_rows;
  outline_.smooth = loss_->traits().smooth;
  if (shard.matrix.sparse()) {
    outline_.keys_per_row =
        1 + static_cast<double>(shard.total_values) / static_cast<double>(shard.total_rows);
  }
}

double LinearProblem::AddGradient(Rows rows, std::span<const double> point,
                                  std::span<double> gradient, std::span<const Column> touched) {
  const auto slopes = [&](Row row, double* values, Sweep::Tally& tally) {
    tally[0] += weight(row) * loss_->Evaluate(target(row), values, values);
    Weigh(row, values, values);
  };
  return ForRows(rows, point, gradient, slopes, touched)[0];
}

double LinearProblem::SquaredNorm(Row row) const { return RowSquaredNorm(matrix(), row); }

Smoothness LinearProblem::RowSmoothness() const {
  Smoothness result;
  for (const Row row : rows_) {
    const double constant =
        weight(row) * loss_->traits().curvature_bound * (SquaredNorm(row) + (intercept_ ? 1 : 0));
    result.sum += constant;
    result.max = std::max(result.max, constant);
  }
  return result;
}

}  // namespace unisum
