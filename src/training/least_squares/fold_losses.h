#pragma once

#include <memory>
#include <vector>

#include "problems/linear/linear_problem.h"

namespace unisum {

// The mean squared loss of every fold, which is a quadratic. Each counted row is held out by one
// fold. Features have the shard's own numbers. Every call is collective, and gives every rank the
// same bits.
class FoldLosses {
 public:
  // The problem has all rows. It and the lists must outlive this.
  FoldLosses(Comm& comm, const LinearProblem& whole, std::vector<Rows> held_out);
  virtual ~FoldLosses() = default;

  int folds() const { return static_cast<int>(held_out_.size()); }
  Eigen::Index features() const { return matrix_.columns; }

  struct Value {
    Vector gradient;  // In the weights.
    double loss = 0;
    double held_out_loss = 0;
  };
  // The points are a column for each fold: its weights, and then its intercept. Here and in
  // Rounding, a feature that has a weight must have been in some Products.
  virtual std::vector<Value> At(const Eigen::MatrixXd& points) = 0;

  // Over a fold's rows: the mean product of each of `all` with each of `some`, which are among
  // them.
  virtual Eigen::MatrixXd Products(int fold, Keys all, Keys some) = 0;
  // Likewise the means of the features, and then the label's. They are 0 if there is no intercept.
  auto Means(int fold) const { return means_.col(fold); }

  // What rounding may add to a gap.
  double Rounding(const Vector& point) const;

 protected:
  double Label(Row row) const { return whole_.loss(row).centre(); }
  // From sums over the held-out rows, with a column for each fold, to the means of the other rows.
  Eigen::MatrixXd MeansOfRest(const Eigen::MatrixXd& held_sums) const;
  // For each fold's held-out rows: the sum of factor(row) * (its features, 1), with their weights.
  Eigen::MatrixXd HeldSums(FunctionRef<double(Row)> factor) const;

  Comm& comm_;
  const LinearProblem& whole_;
  const MatrixView& matrix_;
  std::vector<Rows> held_out_;
  Vector held_weights_;
  Vector fitted_weights_;
  Vector held_label_squares_;  // Weighted sums.
  Vector squares_;             // The same for each feature, over all rows.

 private:
  Eigen::MatrixXd means_;
};

// For few features: from one Gram matrix of each fold's held-out rows, with no further pass.
std::unique_ptr<FoldLosses> MakeLossesFromGram(Comm& comm, const LinearProblem& whole,
                                               std::vector<Rows> held_out);

// For many dense features: from one pass for all the folds, and a copy of the columns in use.
std::unique_ptr<FoldLosses> MakeLossesFromPasses(Comm& comm, const LinearProblem& whole,
                                                 std::vector<Rows> held_out);

inline void AllSum(Comm& comm, Eigen::MatrixXd& matrix) {
  comm.AllSum({matrix.data(), static_cast<std::size_t>(matrix.size())});
}

}  // namespace unisum
