#include "inference/dependent_columns.h"

#include <fmt/format.h>

#include "data/column_names.h"
#include "problems/linear/gram.h"
#include "support/threads.h"

namespace unisum {

Eigen::MatrixXd WeightedGram(Comm& comm, const LinearProblem& problem,
                             FunctionRef<double(Row)> weight) {
  const MatrixView& matrix = problem.matrix_as_read();
  const std::int64_t size = matrix.columns + 1;
  ColumnSlots slots;
  slots.Choose(std::vector<double>(matrix.columns, 1.0));
  // A thread's own sum should be small beside its rows.
  const int threads = static_cast<int>(std::clamp<std::int64_t>(
      matrix.stored_values() / UpperView::Storage(size), 1, problem.threads()));
  std::vector<Buffer> sums(threads);
  InParallel(threads, [&](int thread) {
    sums[thread].resize(UpperView::Storage(size));
    GramBuilder builder;
    builder.Begin(matrix, slots, problem.has_intercept(), Precision::kDouble,
                  {sums[thread].data(), size});
    for (const Row row : Part(problem.counted_rows(), thread, threads)) {
      if (const double factor = std::sqrt(weight(row)); factor > 0) builder.Add({&row, 1}, &factor);
    }
    builder.Finish();
  });
  for (int thread = 1; thread < threads; ++thread)
    AsVector(Out(sums[0])) += AsVector(In(sums[thread]));
  comm.AllSum(sums[0]);
  const Eigen::Map<Eigen::MatrixXd, 0, Eigen::OuterStride<>> lower(
      sums[0].data(), size, size, Eigen::OuterStride<>(UpperView::Stride(size)));
  return lower.selfadjointView<Eigen::Lower>();
}

GramRoot::GramRoot(const Eigen::MatrixXd& gram, std::vector<std::int64_t> columns)
    : root(Eigen::MatrixXd::Zero(gram.rows(), gram.rows())) {
  // A Gram matrix squares what is left of a column, so this is agreement to six digits.
  constexpr double kVanishedPivot = 1e-12;
  constexpr double kSoundPivot = 1e-2;  // No shares are large enough to blur it.
  constexpr double kLeastShare = 1e-5;  // For a column to be named as a part of another.
  const Eigen::Index last = gram.rows() - 1;
  const Vector norms = gram.diagonal().cwiseSqrt();
  if (norms[last] > 0) columns.insert(columns.begin(), kIntercept);

  Eigen::MatrixXd factor(gram.rows(), gram.rows());  // Of the basis, with columns of length 1.
  for (const std::int64_t column : columns) {
    const Eigen::Index at = column == kIntercept ? last : column;
    if (norms[at] == 0) {
      dependences.push_back({column, {}});
      continue;
    }
    const Eigen::Index rank = std::ssize(basis);
    Vector shares = gram.col(at)(basis).cwiseQuotient(norms(basis)) / norms[at];
    const auto upper = factor.topLeftCorner(rank, rank).triangularView<Eigen::Upper>();
    upper.transpose().solveInPlace(shares);
    const double pivot = 1 - shares.squaredNorm();
    factor.col(rank).head(rank) = shares;
    root.col(at).head(rank) = norms[at] * shares;
    if (pivot < kSoundPivot) upper.solveInPlace(shares);
    if (!(pivot <= kVanishedPivot * std::max(1.0, shares.squaredNorm() / 100))) {
      factor(rank, rank) = std::sqrt(pivot);
      root(rank, at) = norms[at] * factor(rank, rank);
      basis.push_back(at);
      continue;
    }
    Dependence& dependence = dependences.emplace_back(Dependence{column, {}});
    for (Eigen::Index i = 0; i < rank; ++i) {
      if (std::abs(shares[i]) > kLeastShare)
        dependence.others.push_back(basis[i] == last ? kIntercept : basis[i]);
    }
  }
  root.conservativeResize(std::ssize(basis), Eigen::NoChange);
}

std::vector<std::int64_t> ColumnsOfTheUser(const ModelRecord& model) {
  std::vector<std::int64_t> columns;
  std::int64_t next = 0;
  bool has_ones = model.has_intercept;
  for (const Field& field : model.schema.fields) {
    const std::int64_t first = std::exchange(next, next + field.features());
    if (field.kind == Field::Kind::kText || field.kind == Field::Kind::kCross) continue;
    for (std::int64_t column = first; column < next; ++column) columns.push_back(column);
    if (!field.categories.empty() && field.reference.empty() && std::exchange(has_ones, true))
      columns.pop_back();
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

std::string Describe(const Schema& schema, const std::vector<Dependence>& dependences) {
  constexpr std::size_t kMostSpelledOut = 3;
  std::vector<std::string> clauses;
  for (const auto& [column, others] : dependences) {
    const bool constant = others.empty() || others == std::vector{kIntercept};
    clauses.push_back(ShownFeature(schema, column) +
                      (constant ? " is constant" : " follows from " + NamesOf(schema, others)));
    if (clauses.size() == kMostSpelledOut) break;
  }
  if (dependences.size() > clauses.size())
    clauses.push_back(fmt::format("so do {} more", dependences.size() - clauses.size()));
  return fmt::format("some columns depend on each other, to six digits or more: {}",
                     fmt::join(clauses, "; "));
}

}  // namespace unisum
