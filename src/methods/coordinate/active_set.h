#pragma once

#include <vector>

#include "kernels/symmetric.h"
#include "problems/penalties/weight_penalty.h"
#include "support/vector.h"

namespace unisum {

// Minimises a quadratic plus l1 and l2 exactly, for one penalty after another (Osborne, Presnell
// and Turlach, "A new approach to variable selection in least squares problems"). It keeps a
// Cholesky factor on the weights that are not 0, so a weight that joins or leaves them costs a
// triangular solve, however ill-conditioned the quadratic is.
class ActiveSet {
 public:
  explicit ActiveSet(Eigen::Index most_coordinates);

  // Gives the definite Hessian new columns, and rows to match. Their weights must be 0.
  void SetColumns(const std::vector<Eigen::Index>& coordinates, const Eigen::MatrixXd& columns);

  // From the weights of the last call, at which the quadratic has this gradient. A weight stays 0
  // unless its slope passes the kink by more than `slack`.
  void Minimise(const WeightPenalty& penalty, double slack, Vector& weights, Vector gradient);

 private:
  void Refactor(const WeightPenalty& penalty);
  void SolveForSigns(const WeightPenalty& penalty, const Vector& gradient, Vector& weights);
  bool Admit(const Vector& gradient, double least_slope);
  void Append(const std::vector<Eigen::Index>& newcomers);
  void Remove(Eigen::Index position);

  double* Hessian(Eigen::Index j) const { return &hessian_[j * room_]; }
  UpperView Upper() const { return {factor_.data(), std::ssize(active_), room_}; }
  double ScaleOf(Eigen::Index j) const { return 1 / std::sqrt(Hessian(j)[j] + ridge_); }

  Eigen::Index room_;
  Eigen::Index size_ = 0;
  Pages<double> hessian_;

  std::vector<Eigen::Index> active_;  // In the order of the factor.
  double ridge_ = NAN;                // That the factor has.
  Pages<double> factor_;              // Of the Hessian plus the ridge, scaled to a unit diagonal.
  Vector scales_;                     // By coordinate, like the signs.
  Vector signs_;                      // 0 for those that are not active.
};

}  // namespace unisum
