#include "methods/plain_problem.h"

#include <cmath>
#include <numeric>

#include "cluster/minibatches.h"
#include "problems/linear/linear_problem.h"
#include "support/solo_communicator.h"
#include "support/spec.h"

namespace unisum {

double Dot(const Plain& left, const Plain& right) { return (left * right).sum(); }
double Norm(const Plain& vector) { return std::sqrt(Dot(vector, vector)); }

PlainProblem::PlainProblem(const Table& table, const TrainOptions& options)
    : table_(table), options_(options) {}

RowList PlainProblem::NextBatch() {
  SoloComm team;
  const Dataset data = DatasetOf(team, {1, table_.labels, table_.labels});
  const LinearProblem problem(data.shard(), data.shard().matrix, MakeLoss("squared", 0), {}, true,
                              1);
  BatchSampler sampler(problem, options_.method.seed);
  const Rows rows = sampler.Draw({batches_++, options_.method.batch_size.value()});
  return {rows.begin(), rows.end()};
}

RowList PlainProblem::AllRows() const {
  RowList rows(table_.rows());
  std::iota(rows.begin(), rows.end(), 0);
  return rows;
}

// Signed by the label, so that the loss is log(1 + exp(-<features, x>)).
Plain PlainProblem::Features(std::int64_t row) const {
  Plain features(1.0, table_.columns + 1);
  for (std::int64_t j = 0; j < table_.columns; ++j) features[j] = table_.at(row, j);
  if (!options_.problem.intercept) features[table_.columns] = 0;
  return features * (2 * table_.labels[row] - 1);
}

double PlainProblem::Loss(const RowList& rows, const Plain& x) const {
  double sum = 0;
  for (const std::int64_t row : rows) sum += std::log(1 + std::exp(-Dot(Features(row), x)));
  return sum / static_cast<double>(rows.size());
}

Plain PlainProblem::Gradient(const RowList& rows, const Plain& x) const {
  Plain sum = Zero();
  for (const std::int64_t row : rows) sum -= Features(row) / (1 + std::exp(Dot(Features(row), x)));
  return sum / static_cast<double>(rows.size());
}

Plain PlainProblem::Prox(const Plain& x, const Plain& g, double h) const {
  const std::string& set = options_.problem.constraint;
  const std::vector<double> sizes = Spec("--constraint", set).numbers();
  Plain u = Zero();
  for (std::int64_t j = 0; j < table_.columns; ++j) {
    const double pull = h * x[j] - g[j];
    u[j] = std::copysign(std::max(std::abs(pull) - options_.problem.l1.value(), 0.0), pull);
  }
  u /= std::max(h + options_.problem.l2.value(),
                set.starts_with("l2-ball") ? Norm(u) / sizes[0] : 0);
  for (std::int64_t j = 0; j < table_.columns && set.starts_with("box"); ++j)
    u[j] = std::clamp(u[j], sizes[0], sizes[1]);
  if (options_.problem.intercept) u[table_.columns] = x[table_.columns] - g[table_.columns] / h;
  return u;
}

double PlainProblem::Penalty(const Plain& x) const {
  const Plain w = x[std::slice(0, table_.columns, 1)];
  return options_.problem.l2.value() / 2 * Dot(w, w) +
         options_.problem.l1.value() * std::abs(w).sum();
}

double PlainProblem::Mismatch(const Plain& expected, int ranks) const {
  const auto on = [&](int count) {
    return RelativeDistance(PointOf(TrainOn(table_, options_, count)),
                            {&expected[0], expected.size()});
  };
  return std::max(on(1), on(ranks));
}

}  // namespace unisum
