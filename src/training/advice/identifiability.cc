// Weights that the data do not determine: those of dependent columns, and those with no optimum.
#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "data/column_names.h"
#include "formulation/formulation.h"
#include "inference/dependent_columns.h"
#include "keys/key_slots.h"
#include "problems/penalties/constraint.h"
#include "support/messages.h"
#include "training/advice/review.h"

namespace unisum {
namespace {

// Beyond this a Gram matrix would take longer than the fit.
constexpr std::int64_t kMostGramColumns = 1000;

// Of the rows that `counts`.
Eigen::MatrixXd GramOfRows(const Fit& fit, FunctionRef<bool(Row)> counts) {
  return WeightedGram(fit.comm, fit.problem, [&](Row row) { return counts(row) ? 1.0 : 0.0; });
}

// Whether a row's loss never rises as this score goes up, or down.
bool Welcomes(const RowLoss& loss, int output, double sign) {
  const Interval range = loss.SlopeRange(output);
  return sign > 0 ? range.high <= 0 : range.low >= 0;
}

// Those whose weight every row that uses them wants to be infinite, for some output.
std::vector<std::int64_t> OneSidedColumns(const Fit& fit, const Interval& box) {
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
    const FeaturePenalties::Own its = fit.model.by_feature.Of(objections.keys[i]);
    if (its.factor > 0 && !IsUnpenalised(fit.model)) continue;
    const Interval bounds = its.bounds.Within(box);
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
  for (const Dependence& dependence : GramRoot(whole, columns).dependences)
    std::erase(columns, dependence.column);
  std::vector<std::int64_t> endless;
  const GramRoot doubtful(GramOfRows(fit, [&](Row row) { return is_doubtful(row, output); }),
                          columns);
  for (const auto& [column, others] : doubtful.dependences) {
    endless.push_back(column);
    endless.insert(endless.end(), others.begin(), others.end());
  }
  std::ranges::sort(endless);
  endless.erase(std::unique(endless.begin(), endless.end()), endless.end());
  if (problem.matrix().indices != problem.matrix_as_read().indices) return endless;
  std::ranges::stable_sort(endless, std::greater(), [&](std::int64_t column) {
    if (column == kIntercept) return 0.0;
    return std::abs(fit.point[column * outputs + output]) * std::sqrt(whole(column, column));
  });
  return endless;
}

// Whether every row wants the same infinite score, as when all counts are 0.
bool HasEndlessIntercept(const Fit& fit) {
  if (!fit.model.has_intercept || fit.problem.outputs() > 1) return false;
  return std::ranges::any_of(std::array{1, -1}, [&](int sign) {
    const auto objects = [&](Row row) { return !Welcomes(fit.problem.loss(row), 0, sign); };
    return !OnAnyRank(fit.comm, std::ranges::any_of(fit.problem.counted_rows(), objects));
  });
}

// Unless `thorough`, those that are endless on their own stand for all.
std::vector<std::int64_t> EndlessColumns(const Fit& fit, bool thorough) {
  const std::vector<FeaturePenalties::Own>& named = fit.model.by_feature.own;
  if (!IsUnpenalised(fit.model) &&
      std::ranges::count(named, 0.0, &FeaturePenalties::Own::factor) == 0)
    return {};
  const Interval bounds = MakeConstraint(fit.model.constraint)->bounds().value_or(Interval());
  std::vector<std::int64_t> columns = OneSidedColumns(fit, bounds);
  if ((thorough || (columns.empty() && fit.model.schema.features <= kMostGramColumns)) &&
      fit.model.constraint.empty() && named.empty())
    std::ranges::copy(JointlyEndlessColumns(fit), std::back_inserter(columns));
  return columns;
}

}  // namespace

std::vector<std::int64_t> ColumnsWithNoOptimum(const Fit& fit) {
  if (!fit.problem.loss().traits().has_asymptote) return {};
  if (!HasEndlessIntercept(fit)) return EndlessColumns(fit, /*thorough=*/true);
  std::vector<std::int64_t> all(fit.model.schema.features + 1);
  std::iota(all.begin(), all.end(), kIntercept);
  return all;
}

Warnings FindDependentColumns(const Fit& fit) {
  const Schema& schema = fit.model.schema;
  if (schema.features > std::min(kMostGramColumns, fit.problem.traits().rows)) return {};
  const Eigen::MatrixXd gram = GramOfRows(fit, [](Row) { return true; });
  std::vector<Dependence> found = GramRoot(gram, ColumnsOfTheUser(fit.model)).dependences;
  std::erase_if(found, [](const Dependence& one) { return one.others.empty(); });
  if (found.empty()) return {};
  return {Describe(schema, found) +
          ". Their separate weights mean little; leave one out, or give --l2 a value above 0"};
}

Warnings FindEndlessWeights(const Fit& fit) {
  const LossTraits& traits = fit.problem.loss().traits();
  if (!traits.has_asymptote) return {};
  if (HasEndlessIntercept(fit)) {
    return {
        "every label is at one end of the family's range, so the intercept has no finite value at "
        "the optimum; the model has a large one in its place, and its weights mean nothing"};
  }
  std::vector<std::int64_t> columns = EndlessColumns(fit, /*thorough=*/false);
  std::erase(columns, kIntercept);
  if (columns.empty()) return {};
  return {fmt::format(
      "the {} no finite value at the optimum, since {}; the model has a large one in its place. "
      "Give {} a value above 0",
      columns.size() == 1 ? "weight of " + NamesOf(fit.model.schema, columns) + " has"
                          : "weights of " + NamesOf(fit.model.schema, columns) + " have",
      traits.classifies ? "the classes of some rows are separated there"
                        : "the rows set apart there have only counts of 0",
      IsUnpenalised(fit.model) ? "--l2" : "the penalty factor")};
}

}  // namespace unisum
