#pragma once

#include "methods/dense/dense_quadratic.h"
#include "methods/newton/hessian.h"

namespace unisum {

// A triangular R with R'R = the Hessian, from a QR factorisation of all weighted rows: the features
// in an orthogonal basis. Each thread and rank factors its own rows, and their triangles are merged
// in pairs (Demmel et al., "Communication-optimal parallel and sequential QR and LU
// factorizations"). Every server has all of it.
class HessianRoot {
 public:
  HessianRoot(const Context& context, Hessian& hessian);

  // About how many passes over the rows a factorisation is worth.
  static double Cost(const Context& context);
  // Whether one takes a moment, and whether it is worth waiting for when all else has failed.
  static bool IsCheap(const Context& context);
  static bool IsAffordable(const Context& context);

  // Follows the Hessian's last update. Returns false if the time ran out; may throw StepAbandoned.
  bool Factor();

  // The Hessian's diagonal, to the power 1/2.
  Vector ColumnNorms() const { return SliceOf(norms_); }

  // As DenseQuadratic, but on slices.
  DenseQuadratic::Solution Minimise(const Vector& point, const Vector& gradient,
                                    const Vector& noise) const;

 private:
  void NumberKeys();
  Vector Whole(const Vector& slice) const;
  Vector SliceOf(const Vector& whole) const;
  void AnswerFactor(const double& seconds, In slots, Out /*sum*/);
  void FoldInRow(Row row, In slots, RowMatrix& triangle, Vector& line, Vector& factors) const;
  void MergeRanks();

  const Context& context_;
  const LinearProblem& problem_;
  Hessian& hessian_;
  Eigen::Index size_;
  Vector features_;  // All that are in use, increasing.
  Vector slots_;     // For each of this server's keys: its place among all that are in use.
  RowMatrix root_;
  Vector norms_;
  Vector blur_;
  Pass<double> factor_{context_, AnswerBy(this, &HessianRoot::AnswerFactor), {.point_width = 1}};
};

}  // namespace unisum
