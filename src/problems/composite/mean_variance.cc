#include "problems/composite/built_in.h"
#include "problems/composite/composite_problem.h"
#include "problems/composite/shard_level.h"

namespace unisum {
namespace {

// g_i = (h_i, h_i^2), with the memo h_i.
class Moments final : public ShardLevel {
 public:
  explicit Moments(const WeightedRows& rows)
      : ShardLevel(rows, rows.shard.matrix.columns, 2, /*affine=*/false) {}

  void Remember(Row row, In at, double* memo) override { *memo = RowDot(matrix(), row, at.data()); }

  void Add(Row row, const double* memo, double factor, Out sum) override {
    factor *= weight(row);
    sum[0] += factor * *memo;
    sum[1] += factor * *memo * *memo;
    if (sum.size() == 2) return;
    AddRow(matrix(), row, factor, &sum[2]);
    AddRow(matrix(), row, 2 * factor * *memo, &sum[2 + matrix().columns]);
  }

  void Pull(Row row, const double* memo, In slopes, Out gradient) override {
    AddRow(matrix(), row, weight(row) * (slopes[0] + 2 * slopes[1] * *memo), gradient.data());
  }
};

// f(u, v) = -u + lambda (v - u^2)
class RiskOfMoments final : public Level {
 public:
  RiskOfMoments(const Comm& comm, double lambda)
      : Level(SingleFunction(comm, 2, 2)), lambda_(lambda) {}

  void Remember(Row /*row*/, In at, double* memo) override { std::ranges::copy(at, memo); }

  void Add(Row /*row*/, const double* memo, double factor, Out sum) override {
    const double mean = memo[0];
    sum[0] += factor * (lambda_ * (memo[1] - mean * mean) - mean);
    sum[1] -= factor * (2 * lambda_ * mean + 1);
    sum[2] += factor * lambda_;
  }

 private:
  double lambda_;
};

// For two levels, g_i = h_i, and x itself follows it into the outer level.
class Return final : public ShardLevel {
 public:
  explicit Return(const WeightedRows& rows)
      : ShardLevel(rows, rows.shard.matrix.columns, 1, /*affine=*/true) {}

  void Remember(Row row, In at, double* memo) override { *memo = RowDot(matrix(), row, at.data()); }

  void Add(Row row, const double* memo, double factor, Out sum) override {
    sum[0] += factor * weight(row) * *memo;
    if (sum.size() > 1) AddRow(matrix(), row, factor * weight(row), &sum[1]);
  }

  void Pull(Row row, const double* /*memo*/, In slopes, Out gradient) override {
    AddRow(matrix(), row, weight(row) * slopes[0], gradient.data());
  }
};

// f_j(u, x) = -u + lambda (<R_j, x> - u)^2, with the memo (<R_j, x> - u, u).
class Deviation final : public ShardLevel {
 public:
  Deviation(const WeightedRows& rows, double lambda)
      : ShardLevel(rows, 1 + rows.shard.matrix.columns, 1, /*affine=*/false,
                   /*memo=*/2),
        lambda_(lambda) {}

  void Remember(Row row, In at, double* memo) override {
    memo[0] = RowDot(matrix(), row, &at[1]) - at[0];
    memo[1] = at[0];
  }

  void Add(Row row, const double* memo, double factor, Out sum) override {
    factor *= weight(row);
    const double slope = 2 * lambda_ * memo[0];
    sum[0] += factor * (lambda_ * memo[0] * memo[0] - memo[1]);
    sum[1] -= factor * (slope + 1);
    AddRow(matrix(), row, factor * slope, &sum[2]);
  }

 private:
  double lambda_;
};

}  // namespace

std::unique_ptr<Problem> MakeMeanVariance(Comm& comm, const WeightedRows& rows,
                                          double risk_aversion, int levels) {
  const std::int64_t assets = rows.shard.matrix.columns;
  ProblemTraits traits = kMeanVarianceTraits;
  traits.shape = {assets, 1, assets};
  if (levels == 1) {
    return std::make_unique<CompositeProblem>(comm, traits, std::make_unique<Moments>(rows),
                                              std::make_unique<RiskOfMoments>(comm, risk_aversion));
  }
  return std::make_unique<CompositeProblem>(comm, traits, std::make_unique<Return>(rows),
                                            std::make_unique<Deviation>(rows, risk_aversion));
}

}  // namespace unisum
