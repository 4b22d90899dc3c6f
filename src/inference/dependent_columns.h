// Columns that are combinations of others, as a Gram matrix shows them.
#pragma once

#include <string>
#include <vector>

#include "problems/linear/linear_problem.h"
#include "storage/model_record.h"

namespace unisum {

inline constexpr std::int64_t kIntercept = -1;  // In the place of a column.

// Collective: the sum over the rows of weight(row) a a', with the intercept last.
Eigen::MatrixXd WeightedGram(Comm& comm, const LinearProblem& problem,
                             FunctionRef<double(Row)> weight);

// A column, and the earlier ones of which it is a combination.
struct Dependence {
  std::int64_t column;
  std::vector<std::int64_t> others;
};

// Cholesky's method on the intercept and then some columns, passing over each whose pivot vanishes.
struct GramRoot {
  GramRoot(const Eigen::MatrixXd& gram, std::vector<std::int64_t> columns);

  std::vector<Eigen::Index> basis;  // The others, as places in the matrix.
  std::vector<Dependence> dependences;
  // R'R is the matrix on all those columns. It has a row for each of the basis, on which it is
  // upper triangular.
  Eigen::MatrixXd root;
};

// A table's categories add up to the intercept, or to another field's, by our own doing. So each
// field's last one is left out, unless it is needed to make the intercept.
std::vector<std::int64_t> ColumnsOfTheUser(const ModelRecord& model);

// For messages.
std::string NamesOf(const Schema& schema, const std::vector<std::int64_t>& columns);
std::string Describe(const Schema& schema, const std::vector<Dependence>& dependences);

}  // namespace unisum
