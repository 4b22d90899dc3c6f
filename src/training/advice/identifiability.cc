// Weights that the data do not determine: those of dependent columns, and those with no optimum.
#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "data/column_names.h"
#include "keys/key_slots.h"
#include "problems/linear/gram.h"
#include "problems/penalties/constraint.h"
#include "support/messages.h"
#include "training/advice/review.h"

namespace unisum {
namespace {

// Beyond this a Gram matrix would take longer than the fit.
constexpr std::int64_t kMostGramColumns = 1000;
constexpr std::int64_t kIntercept = -1;

// A column, and the earlier ones of which it is a combination.
struct Dependence {
  std::int64_t column;
  std::vector<std::int64_t> others;
};

// Of the rows that `counts`, with the intercept last.
Eigen::MatrixXd GramOfRows(const Fit& fit, FunctionRef<bool(Row)> counts) {
  const MatrixView& matrix = fit.problem.matrix_as_read();
  const std::int64_t size = matrix.columns + 1;
  Buffer sum(UpperView::Storage(size));
  ColumnSlots slots;
  slots.Choose(std::vector<double>(matrix.columns, 1.0));
  const double one = 1;
  GramBuilder builder;
  builder.Begin(matrix, slots, fit.problem.has_intercept(), Precision::kDouble, {sum.data(), size});
  for (const Row row : fit.problem.counted_rows()) {
    if (counts(row)) builder.Add({&row, 1}, &one);
  }
  builder.Finish();
  fit.comm.AllSum(sum);
  const Eigen::Map<Eigen::MatrixXd, 0, Eigen::OuterStride<>> lower(
      sum.data(), size, size, Eigen::OuterStride<>(UpperView::Stride(size)));
  return lower.selfadjointView<Eigen::Lower>();
}

// Cholesky's method on the intercept and then `columns`, passing over each whose pivot vanishes.
std::vector<Dependence> Dependences(const Eigen::MatrixXd& gram,
                                    std::vector<std::int64_t> columns) {
  // A Gram matrix squares what is left of a column, so this is agreement to six digits.
  constexpr double kVanishedPivot = 1e-12;
  constexpr double kLeastShare = 1e-5;  // For a column to be named as a part of another.
  const auto at = [&](std::int64_t column) {
    return column == kIntercept ? gram.rows() - 1 : column;
  };
  const Vector norms = gram.diagonal().cwiseSqrt();
  if (norms[at(kIntercept)] > 0) columns.insert(columns.begin(), kIntercept);

  std::vector<Dependence> found;
  std::vector<std::int64_t> basis;
  Eigen::MatrixXd factor(gram.rows(), gram.rows());
  for (const std::int64_t column : columns) {
    if (norms[at(column)] == 0) {
      found.push_back({column, {}});
      continue;
    }
    const Eigen::Index rank = std::ssize(basis);
    Vector shares(rank);
    for (Eigen::Index i = 0; i < rank; ++i)
      shares[i] = gram(at(basis[i]), at(column)) / norms[at(basis[i])] / norms[at(column)];
    const auto upper = factor.topLeftCorner(rank, rank).triangularView<Eigen::Upper>();
    upper.transpose().solveInPlace(shares);
    const double pivot = 1 - shares.squaredNorm();
    factor.col(rank).head(rank) = shares;
    upper.solveInPlace(shares);
    if (!(pivot <= kVanishedPivot * std::max(1.0, shares.squaredNorm() / 100))) {
      factor(rank, rank) = std::sqrt(pivot);
      basis.push_back(column);
      continue;
    }
    Dependence& dependence = found.emplace_back(Dependence{column, {}});
    for (Eigen::Index i = 0; i < rank; ++i) {
      if (std::abs(shares[i]) > kLeastShare) dependence.others.push_back(basis[i]);
    }
  }
  return found;
}

// A table's categories add up to the intercept, or to another field's, by our own doing. So each
// field's last one is left out, unless it is needed to make the intercept.
std::vector<std::int64_t> ColumnsOfTheUser(const ModelRecord& model) {
  std::vector<std::int64_t> columns;
  std::int64_t next = 0;
  bool has_ones = model.has_intercept;
  for (const Field& field : model.schema.fields) {
    if (field.kind == Field::Kind::kNumber) columns.push_back(next++);
    if (field.kind != Field::Kind::kCategory || field.categories.empty()) continue;
    for (std::size_t i = 0; i < field.categories.size(); ++i) columns.push_back(next++);
    if (std::exchange(has_ones, true)) columns.pop_back();
  }
  while (model.schema.fields.empty() && next < model.schema.features) columns.push_back(next++);
  return columns;
}

std::string NamesOf(const Schema& schema, const std::vector<std::int64_t>& columns) {
  std::vector<std::string> names;
  names.reserve(columns.size());
  for (const std::int64_t column : columns)
    names.push_back(column == kIntercept ? "the intercept" : ShownFeature(schema, column));
  return Listed(names, 5);
}

// Whether a row's loss never rises as this score goes up, or down.
bool Welcomes(const RowLoss& loss, int output, double sign) {
  const Interval range = loss.SlopeRange(output);
  return sign > 0 ? range.high <= 0 : range.low >= 0;
}

// Those whose weight every row that uses them wants to be infinite, for some output.
std::vector<std::int64_t> OneSidedColumns(const Fit& fit, const Interval& bounds) {
  const LinearProblem& problem = fit.problem;
  const int outputs = problem.outputs();
  const CompactMatrix compact(problem.matrix_as_read());
  // For each output, the rows against a rise of the weight, and those against a fall.
  KeyTable objections{.width = 2 * outputs, .keys = compact.KeysOfColumns()};
  objections.values.resize(objections.keys.size() * objections.width);
  std::vector<double> against(objections.width);
  for (const Row row : problem.counted_rows()) {
    for (int side = 0; side < objections.width; ++side)
      against[side] = Welcomes(problem.loss(row), side / 2, side % 2 == 0 ? 1 : -1) ? 0 : 1;
    ForEachEntry(compact.view(), row, [&](Column slot, double value) {
      if (value == 0) return;
      for (int side = 0; side < objections.width; ++side)
        objections.row(slot)[side] += against[value > 0 ? side : side ^ 1];
    });
  }
  SumByKey(fit.comm, objections, fit.model.schema.features);

  constexpr std::size_t kMostListed = 1000;
  std::vector<std::int64_t> own;
  for (std::int64_t i = 0; i < objections.size() && own.size() < kMostListed; ++i) {
    const In counts = objections.row(i);
    bool endless = false;
    for (int side = 0; side < objections.width; ++side)
      endless |= counts[side] == 0 && counts[side ^ 1] > 0 &&
                 std::isinf(side % 2 == 0 ? bounds.high : bounds.low);
    if (endless) own.push_back(objections.keys[i]);
  }
  std::vector<std::int64_t> all = AllConcatenated(fit.comm, own);
  std::ranges::sort(all);
  all.erase(std::unique(all.begin(), all.end()), all.end());
  all.resize(std::min(all.size(), kMostListed));
  return all;
}

// Those that can move together without changing any row's score, but for the rows that the model
// already predicts beyond doubt. The heaviest come first.
std::vector<std::int64_t> JointlyEndlessColumns(const Fit& fit) {
  constexpr double kBeyondDoubt = 1e-6;  // As a share of the mean slope.
  constexpr double kVanishedSlope = 1e-12;
  LinearProblem& problem = fit.problem;
  const int outputs = problem.outputs();
  Buffer slopes(problem.table_size());
  Sweep::Tally sum = problem.ForRows(
      problem.counted_rows(), fit.point, {}, [&](Row row, double* scores, Sweep::Tally& tally) {
        problem.loss(row).Evaluate(scores, problem.Entry(slopes, row));
        tally[0] += std::abs(problem.Entry(slopes, row)[0]);
      });
  fit.comm.AllSum(sum);
  const double mean = sum[0] / static_cast<double>(problem.traits().rows);
  const double faint = mean < kVanishedSlope ? kInfinity : kBeyondDoubt * mean;
  const auto is_doubtful = [&](Row row, int k) {
    const Interval range = problem.loss(row).SlopeRange(k);
    return (range.low != 0 && range.high != 0) || std::abs(problem.Entry(slopes, row)[k]) > faint;
  };
  std::vector<double> sure_rows(outputs);
  for (const Row row : problem.counted_rows()) {
    for (int k = 0; k < outputs; ++k) sure_rows[k] += is_doubtful(row, k) ? 0 : 1;
  }
  fit.comm.AllSum(sure_rows);
  const auto output = static_cast<int>(std::ranges::max_element(sure_rows) - sure_rows.begin());
  if (sure_rows[output] == 0) return {};

  std::vector<std::int64_t> columns(fit.model.schema.features);
  std::iota(columns.begin(), columns.end(), 0);
  const Eigen::MatrixXd whole = GramOfRows(fit, [](Row) { return true; });
  for (const Dependence& dependence : Dependences(whole, columns))
    std::erase(columns, dependence.column);
  std::vector<std::int64_t> endless;
  for (const auto& [column, others] :
       Dependences(GramOfRows(fit, [&](Row row) { return is_doubtful(row, output); }), columns)) {
    endless.push_back(column);
    std::ranges::copy_if(others, std::back_inserter(endless),
                         [](std::int64_t other) { return other != kIntercept; });
  }
  std::ranges::sort(endless);
  endless.erase(std::unique(endless.begin(), endless.end()), endless.end());
  if (problem.matrix().indices != problem.matrix_as_read().indices) return endless;
  std::ranges::stable_sort(endless, std::greater(), [&](std::int64_t column) {
    return std::abs(fit.point[column * outputs + output]) * std::sqrt(whole(column, column));
  });
  return endless;
}

}  // namespace

Warnings FindDependentColumns(const Fit& fit) {
  const Schema& schema = fit.model.schema;
  if (schema.features > std::min(kMostGramColumns, fit.problem.traits().rows)) return {};
  const Eigen::MatrixXd gram = GramOfRows(fit, [](Row) { return true; });
  std::vector<Dependence> found = Dependences(gram, ColumnsOfTheUser(fit.model));
  std::erase_if(found, [](const Dependence& one) { return one.others.empty(); });
  if (found.empty()) return {};

  constexpr std::size_t kMostSpelledOut = 3;
  std::vector<std::string> clauses;
  for (const auto& [column, others] : found) {
    const bool constant = others == std::vector{kIntercept};
    clauses.push_back(ShownFeature(schema, column) +
                      (constant ? " is constant" : " follows from " + NamesOf(schema, others)));
    if (clauses.size() == kMostSpelledOut) break;
  }
  if (found.size() > clauses.size())
    clauses.push_back(fmt::format("so do {} more", found.size() - clauses.size()));
  return {fmt::format(
      "some columns depend on each other, to six digits or more: {}. Their separate weights mean "
      "little; leave one out, or give --l2 a value above 0",
      fmt::join(clauses, "; "))};
}

Warnings FindEndlessWeights(const Fit& fit) {
  const LossTraits& traits = fit.problem.loss().traits();
  if (!traits.has_asymptote) return {};
  const Interval bounds = MakeConstraint(fit.model.constraint)->bounds().value_or(Interval());
  std::vector<std::int64_t> columns = OneSidedColumns(fit, bounds);
  if (columns.empty() && fit.model.schema.features <= kMostGramColumns &&
      fit.model.constraint.empty())
    columns = JointlyEndlessColumns(fit);
  if (columns.empty()) return {};
  return {fmt::format(
      "the {} no finite value at the optimum, since {}; the model has a large one in its place. "
      "Give --l2 a value above 0",
      columns.size() == 1 ? "weight of " + NamesOf(fit.model.schema, columns) + " has"
                          : "weights of " + NamesOf(fit.model.schema, columns) + " have",
      traits.classifies ? "the classes of some rows are separated there"
                        : "the rows set apart there have only counts of 0")};
}

}  // namespace unisum
