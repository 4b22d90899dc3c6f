#include "problems/composite/built_in.h"
#include "problems/composite/composite_problem.h"
#include "problems/composite/shard_level.h"
#include "support/refuse.h"

namespace unisum {
namespace {

// g_i = phi_i e_i, whose memo is the temporal difference e_i = <phi_i - gamma phi'_i, x> - r_i.
class TemporalDifferences final : public ShardLevel {
 public:
  TemporalDifferences(const WeightedRows& rows, double discount)
      : ShardLevel(rows, rows.shard.matrix.columns, rows.shard.matrix.columns,
                   /*affine=*/true),
        next_(rows.shard.next->matrix),
        discount_(discount) {}

  void Remember(Row row, In at, double* memo) override {
    *memo = RowDot(matrix(), row, at.data()) - discount_ * RowDot(next_, row, at.data()) -
            shard().labels[row];
  }

  void Add(Row row, const double* memo, double factor, Out sum) override {
    const std::int64_t size = matrix().columns;
    factor *= weight(row);
    AddRow(matrix(), row, factor * *memo, sum.data());
    if (std::ssize(sum) == size) return;
    ForEachEntry(matrix(), row, [&](Column k, double value) {
      AddDifference(row, factor * value, &sum[(1 + k) * size]);
    });
  }

  void Pull(Row row, const double* /*memo*/, In slopes, Out gradient) override {
    AddDifference(row, weight(row) * RowDot(matrix(), row, slopes.data()), gradient.data());
  }

 private:
  void AddDifference(Row row, double factor, double* sum) const {
    AddRow(matrix(), row, factor, sum);
    AddRow(next_, row, -discount_ * factor, sum);
  }

  const MatrixView& next_;
  double discount_;
};

class SquaredNorm final : public Level {
 public:
  SquaredNorm(const Comm& comm, std::int64_t size)
      : Level(SingleFunction(comm, size, static_cast<int>(size))) {}

  std::optional<double> curvature() const override { return 2; }

  void Remember(Row /*row*/, In at, double* memo) override { std::ranges::copy(at, memo); }

  void Add(Row /*row*/, const double* memo, double factor, Out sum) override {
    const auto residual = Vector::Map(memo, sizes().inputs);
    sum[0] += factor * residual.squaredNorm();
    AsVector(sum.subspan(1)) += 2 * factor * residual;
  }
};

}  // namespace

std::unique_ptr<Problem> MakePolicyEvaluation(Comm& comm, const WeightedRows& rows,
                                              double discount) {
  const Shard& shard = rows.shard;
  Refuse(!shard.next,
         "{}: policy evaluation needs the next states' features, /X_next in an HDF5 file",
         shard.source);
  const std::int64_t size = shard.matrix.columns;
  ProblemTraits traits = kPolicyEvaluationTraits;
  traits.shape = {size, 1, size};
  return std::make_unique<CompositeProblem>(comm, traits,
                                            std::make_unique<TemporalDifferences>(rows, discount),
                                            std::make_unique<SquaredNorm>(comm, size));
}

}  // namespace unisum
