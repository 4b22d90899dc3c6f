#include "problems/linear/linear_problem.h"

#include <algorithm>

#include "kernels/row_products.h"
#include "support/threads.h"

namespace unisum {

LinearProblem::LinearProblem(const Shard& shard, const MatrixView& matrix,
                             std::unique_ptr<Loss> loss, std::vector<double> weights,
                             bool intercept, int threads)
    : shard_(shard),
      matrix_(matrix),
      losses_(shard, std::move(loss), std::move(weights)),
      intercept_(intercept),
      threads_(threads),
      rows_(AllRows(shard.matrix.rows)),
      sweep_(matrix, outputs(), intercept, threads) {
  for (Row row = 0; row < losses_.weights().size(); ++row) {
    if (weight(row) > 0) counted_rows_.push_back(row);
  }
  traits_.shape = {shard.matrix.columns + 1, outputs(), shard.matrix.columns};
  traits_.rows = shard.total_rows;
  traits_.smooth = losses_.loss().traits().smooth;
  traits_.unbounded_gradient = losses_.loss().traits().unbounded_gradient;
  traits_.rank_one = outputs() == 1;
  if (shard.matrix.sparse()) {
    traits_.keys_per_row =
        1 + static_cast<double>(shard.total_values) / static_cast<double>(shard.total_rows);
  }
}

double LinearProblem::AddGradient(Rows rows, In point, Out gradient, Keys touched) {
  const auto slopes = [&](Row row, double* values, Sweep::Tally& tally) {
    tally[0] += weight(row) * loss(row).Evaluate(values, values);
    Weigh(row, values, values);
  };
  return ForRows(rows, point, gradient, slopes, touched)[0];
}

double LinearProblem::RecordGradient(Rows rows, In point, Out sum, Keys touched, Buffer& record) {
  record.resize(table_size());
  const auto keep = [&](Row row, double* values, Sweep::Tally& tally) {
    tally[0] += weight(row) * loss(row).Evaluate(values, Entry(record, row));
    Weigh(row, Entry(record, row), values);
  };
  return ForRows(rows, point, sum, keep, touched)[0];
}

double LinearProblem::AddGradientChange(Rows rows, In point, Out sum, Keys touched, In record) {
  const auto subtract = [&](Row row, double* values, Sweep::Tally& tally) {
    const double* const earlier = Entry(record, row);
    tally[0] += weight(row) * loss(row).Evaluate(values, values);
    for (int k = 0; k < outputs(); ++k) values[k] = weight(row) * (values[k] - earlier[k]);
  };
  return ForRows(rows, point, sum, subtract, touched)[0];
}

double LinearProblem::ReplaceGradients(Rows rows, In point, Out sum, Keys touched, Out table) {
  const auto replace = [&](Row row, double* values, Sweep::Tally& tally) {
    double* const stored = Entry(table, row);
    tally[0] += weight(row) * loss(row).Evaluate(values, values);
    for (int k = 0; k < outputs(); ++k)
      values[k] = weight(row) * (values[k] - std::exchange(stored[k], values[k]));
  };
  return ForRows(rows, point, sum, replace, touched)[0];
}

Eigen::MatrixXd LinearProblem::ScoresOf(Rows rows, In point) {
  Eigen::MatrixXd scores(outputs(), rows.size());
  ForRows(rows, point, {}, [&](Row row, double* values, Sweep::Tally& /*tally*/) {
    scores.col(std::ranges::lower_bound(rows, row) - rows.begin()) = Vector::Map(values, outputs());
  });
  return scores;
}

void LinearProblem::Store(Rows block, const double* values, Out table) const {
  if (AreConsecutive(block)) {
    std::copy_n(values, block.size() * outputs(), Entry(table, block[0]));
    return;
  }
  for (const Row row : block) {
    for (int k = 0; k < outputs(); ++k) Entry(table, row)[k] = *values++;
  }
}

void LinearProblem::Load(Rows block, In table, double* values) const {
  if (AreConsecutive(block)) {
    std::copy_n(Entry(table, block[0]), block.size() * outputs(), values);
    return;
  }
  for (const Row row : block) {
    for (int k = 0; k < outputs(); ++k) *values++ = Entry(table, row)[k];
  }
}

double LinearProblem::SquaredNorm(Row row) const { return RowSquaredNorm(matrix(), row); }

double LinearProblem::LeastLoss(Comm& comm) const {
  const int threads = ThreadsForItems(std::ssize(rows_), threads_);
  Vector sums(threads);
  InParallel(threads, [&](int thread) { sums[thread] = LossFloor(Part(rows(), thread, threads)); });
  return SumOverRanks(comm, sums.sum()) / static_cast<double>(shard_.total_rows);
}

void LinearProblem::AddCurvatureBound(Rows rows, In direction, Out sum) {
  ForRows(rows, direction, sum, [&](Row row, double* values, Sweep::Tally& /*tally*/) {
    for (int k = 0; k < outputs(); ++k) values[k] *= CurvatureBound(row);
  });
}

Smoothness LinearProblem::RowSmoothness(double intercept_square) const {
  Smoothness result;
  for (const Row row : rows_) {
    const double constant = CurvatureBound(row) * (SquaredNorm(row) + intercept_square);
    result.sum += constant;
    result.max = std::max(result.max, constant);
  }
  return result;
}

double LinearProblem::SumOfCurvatureBounds() const {
  double sum = 0;
  for (const Row row : rows_) sum += CurvatureBound(row);
  return sum;
}

}  // namespace unisum
