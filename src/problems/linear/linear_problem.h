#pragma once

#include <memory>
#include <vector>

#include "data/shard.h"
#include "problems/linear/sweep.h"
#include "problems/losses/row_losses.h"
#include "problems/problem.h"
#include "support/communicator.h"

namespace unisum {

// f_i(w, b) = weight_i * loss(target_i, <a_i, w> + b + shift_i), with weights whose mean is 1.
class LinearProblem final : public Problem {
 public:
  static constexpr ProblemTraits kTraits{.has_dual = true};  // Before any rows are read.

  // `weights` may be empty, for all ones. `matrix` is the shard's, under the numbers that this
  // rank gives its keys; points and sums follow those. Both must outlive the problem.
  LinearProblem(const Shard& shard, const MatrixView& matrix, std::unique_ptr<Loss> loss,
                std::vector<double> weights, bool intercept, int threads);

  const ProblemTraits& traits() const override { return traits_; }
  const RowDeal& deal() const override { return shard_.deal; }
  Rows rows() const override { return rows_; }
  double AddGradient(Rows rows, In point, Out gradient, Keys touched) override;
  // The record and the table hold each row's slopes, so a batch is read once, not twice.
  double RecordGradient(Rows rows, In point, Out sum, Keys touched, Buffer& record) override;
  double AddGradientChange(Rows rows, In point, Out sum, Keys touched, In record) override;
  int entry_size() const override { return outputs(); }
  double ReplaceGradients(Rows rows, In point, Out sum, Keys touched, Out table) override;
  double LossFloor(Rows rows) const override { return losses_.Floor(rows); }
  // Collective: the mean loss of a model that fits every row.
  double LeastLoss(Comm& comm) const;
  double TypicalShift(Comm& comm) const { return losses_.TypicalShift(comm); }

  Smoothness RowSmoothness() override { return RowSmoothness(intercept_ ? 1 : 0); }
  // The same, with this square in the intercept's column.
  Smoothness RowSmoothness(double intercept_square) const;
  double SumOfCurvatureBounds() const;  // The smoothness along that column, times the rows.
  void AddCurvatureBound(Rows rows, In direction, Out sum) override;
  MatrixView Pattern() const override { return matrix_; }
  LinearProblem* linear() override { return this; }

  const MatrixView& matrix() const { return matrix_; }
  const MatrixView& matrix_as_read() const { return shard_.matrix; }
  const Shard& shard() const { return shard_; }
  std::int64_t total_values() const { return shard_.total_values; }
  const Loss& loss() const { return losses_.loss(); }
  int outputs() const { return loss().outputs(); }
  bool has_intercept() const { return intercept_; }
  int threads() const { return threads_; }
  Sweep& sweep() { return sweep_; }

  // Those of rows() whose weight is not 0.
  Rows counted_rows() const { return losses_.weights().empty() ? rows_ : counted_rows_; }
  RowLoss loss(Row row) const { return losses_[row]; }
  BlockLoss loss(Rows block) const { return losses_[block]; }
  double weight(Row row) const { return losses_.weight(row); }
  double SquaredNorm(Row row) const;

  // This rank's part of at most `size` rows, the same on any ranks.
  std::vector<Row> SampledRows(std::int64_t size) const { return SampleOfRows(shard_, size); }

  // A row's part of a table with one number for each row and output.
  auto* Entry(auto& table, Row row) const { return table.data() + std::size_t{row} * outputs(); }
  std::size_t table_size() const { return rows_.size() * outputs(); }
  // Between a table and the values of a block, whose rows are increasing.
  void Store(Rows block, const double* values, Out table) const;
  void Load(Rows block, In table, double* values) const;

  // values = weight(row) * slopes
  void Weigh(Row row, const double* slopes, double* values) const {
    for (int k = 0; k < outputs(); ++k) values[k] = weight(row) * slopes[k];
  }

  // A sweep whose map takes one row at a time: map(row, its values, tally).
  Sweep::Tally ForRows(Rows rows, In point, Out sum, const auto& map, Keys touched = {}) {
    return sweep_.Run(rows, point, sum, Sweep::RowByRow(outputs(), map), touched);
  }

  // A sweep over the counted rows whose map takes a block at a time:
  // map(its rows, their BlockLoss, their values, tally).
  Sweep::Tally ForBlocks(In point, Out sum, const auto& map) {
    return sweep_.Run(counted_rows(), point, sum, WithLosses(map));
  }
  auto WithLosses(const auto& map) const {
    return [this, &map](Rows block, double* values, Sweep::Tally& tally) {
      BlockLoss losses = loss(block);
      map(block, losses, values, tally);
    };
  }

  // The scores of some rows, which are increasing: a column for each.
  Eigen::MatrixXd ScoresOf(Rows rows, In point);

  // Always inlined: GCC deletes a call that does nothing but prefetch.
  [[gnu::always_inline]] void Prefetch(Row row) const {
    losses_.Prefetch(row);
    if (matrix().sparse()) __builtin_prefetch(matrix().offsets + row);
  }

 private:
  double CurvatureBound(Row row) const { return weight(row) * loss(row).CurvatureBound(); }

  const Shard& shard_;
  MatrixView matrix_;
  RowLosses losses_;
  bool intercept_;
  int threads_;
  ProblemTraits traits_ = kTraits;
  std::vector<Row> rows_;
  std::vector<Row> counted_rows_;
  Sweep sweep_;
};

// Collective: cuts the columns into fields, of which a row uses at most one column each, as it does
// of a category's. Returns each field's first column, or nothing if the rows are not of that kind.
// It goes by a sample of the rows, so a rare column at a border may land in the wrong field.
std::vector<Column> FindOneHotFields(Comm& comm, const LinearProblem& problem);

}  // namespace unisum
