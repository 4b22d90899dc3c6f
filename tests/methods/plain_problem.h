// A logistic problem with an intercept, written without the library's sums or proximal steps, for
// transcriptions of the methods. Only the choice of rows for each batch is shared.
#pragma once

#include <valarray>
#include <vector>

#include "helpers/synthetic.h"

namespace unisum {

using Plain = std::valarray<double>;
using RowList = std::vector<std::int64_t>;

double Dot(const Plain& left, const Plain& right);
double Norm(const Plain& vector);

class PlainProblem {
 public:
  // The options give l2, l1, the batch size, the seed, and perhaps an l2 ball or a box.
  PlainProblem(const Table& table, const TrainOptions& options);

  Plain Zero() const { return Plain(table_.columns + 1); }
  RowList NextBatch();
  RowList AllRows() const;

  double Loss(const RowList& rows, const Plain& x) const;
  Plain Gradient(const RowList& rows, const Plain& x) const;
  // argmin over u of <g, u> + psi(u) + (h / 2) |u - x|^2
  Plain Prox(const Plain& x, const Plain& g, double h) const;

  double Penalty(const Plain& x) const;

  // How far the library's result is from `expected`, relative to its size: the worse of a run
  // on one rank and a run on so many.
  double Mismatch(const Plain& expected, int ranks) const;

 private:
  Plain Features(std::int64_t row) const;

  Table table_;
  TrainOptions options_;
  std::int64_t batches_ = 0;
};

}  // namespace unisum
