#pragma once

#include "methods/coordinate/active_set.h"
#include "problems/penalties/regulariser.h"
#include "training/least_squares/fold_losses.h"

namespace unisum {

// All folds of a ridge, lasso or elastic-net regression, from one penalty to the next. A fold's
// Hessian never changes, so it is kept, with its factor, on a working set of features. The folds
// are dealt to the ranks and threads, which solve them side by side. Every call is collective.
class LeastSquaresPath {
 public:
  // Null unless this is faster than separate fits. The problem must have no constraint.
  static std::unique_ptr<LeastSquaresPath> IfItSuits(Comm& comm, const LinearProblem& whole,
                                                     std::vector<Rows> held_out, bool walks_l1);
  LeastSquaresPath(Comm& comm, std::unique_ptr<FoldLosses> losses, int threads);

  // Returns whether every fold now has a duality gap within tol |F|. If not, rounding or the size
  // of the working set is in the way, and the path is of no further use.
  bool MoveTo(double l2, double l1, double tol);

  // The weights, and then the intercept.
  Vector point(int fold) const { return points_.col(fold); }
  double held_out_loss(int fold) const { return values_[fold].held_out_loss; }

 private:
  struct Fold {
    std::vector<Column> working_set;
    std::optional<ActiveSet> solver;  // On one rank.
  };

  double Gap(int fold, const Regulariser& regulariser) const;
  bool Recruit(int fold, double kink);
  void AddCovariances(int fold, const std::vector<Eigen::Index>& slots);
  void Minimise(const std::vector<int>& folds, const WeightPenalty& penalty, double slack);
  void Evaluate();

  Comm& comm_;
  std::unique_ptr<FoldLosses> losses_;
  int threads_;
  Eigen::Index features_;
  Eigen::Index room_;  // Of a working set.
  std::vector<Fold> folds_;
  Eigen::MatrixXd points_;
  std::vector<FoldLosses::Value> values_;
};

}  // namespace unisum
