#include "problems/linear/linear_problem.h"

#include <algorithm>

#include "kernels/row_products.h"
#include "problems/losses/targets.h"

namespace unisum {

LinearProblem::LinearProblem(const Shard& shard, const MatrixView& matrix,
                             std::unique_ptr<Loss> loss, std::vector<double> weights,
                             bool intercept, int threads)
    : shard_(shard),
      matrix_(matrix),
      loss_(std::move(loss)),
      targets_(shard.labels),
      weights_(std::move(weights)),
      intercept_(intercept),
      threads_(threads),
      rows_(AllRows(shard.matrix.rows)),
      sweep_(matrix, loss_->outputs(), intercept, threads) {
  if (loss_->traits().classifies) {
    class_numbers_ = ClassNumbers(shard.labels, shard.classes);
    targets_ = class_numbers_;
  }
  for (Row row = 0; row < weights_.size(); ++row) {
    if (weights_[row] > 0) counted_rows_.push_back(row);
  }
  outline_.shape = {shard.matrix.columns + 1, outputs(), shard.matrix.columns};
  outline_.rows = shard.total_rows;
  outline_.smooth = loss_->traits().smooth;
  outline_.unbounded_gradient = loss_->traits().unbounded_gradient;
  outline_.rank_one = outputs() == 1;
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

// The least value of a loss is -loss*(0).
double LinearProblem::LossFloor(Rows rows) const {
  if (!loss_->traits().log_link) return 0;
  const double flat = 0;
  double sum = 0;
  for (const Row row : rows) sum -= weight(row) * loss_->Conjugate(target(row), &flat);
  return sum;
}

double LinearProblem::LeastLoss(Team& team) const {
  double sum = LossFloor(rows());
  team.AllSum({&sum, 1});
  return sum / static_cast<double>(shard_.total_rows);
}

// exp(z) has no bound; it is 1 at the start, and near the label at a good fit.
double LinearProblem::CurvatureBound(Row row) const {
  const LossTraits& traits = loss_->traits();
  return weight(row) * (traits.log_link ? std::max(1.0, target(row)) : traits.curvature_bound);
}

void LinearProblem::AddCurvatureBound(Rows rows, std::span<const double> direction,
                                      std::span<double> sum) {
  ForRows(rows, direction, sum, [&](Row row, double* values, Sweep::Tally& /*tally*/) {
    for (int k = 0; k < outputs(); ++k) values[k] *= CurvatureBound(row);
  });
}

Smoothness LinearProblem::RowSmoothness() {
  Smoothness result;
  for (const Row row : rows_) {
    const double constant = CurvatureBound(row) * (SquaredNorm(row) + (intercept_ ? 1 : 0));
    result.sum += constant;
    result.max = std::max(result.max, constant);
  }
  return result;
}

}  // namespace unisum
