#pragma once

#include "kernels/symmetric.h"
#include "methods/common/accelerated_descent.h"
#include "methods/method.h"

namespace unisum {

// The norm of H = c Z' Z + l2 I, which is the Hessian of (c / 2) |Z x - b|^2 + (l2 / 2) |x|^2. H
// has the square of Z's condition number, and steps in its norm do not feel that.
class GaussNewtonMetric {
 public:
  // The Jacobian Z is given row by row, and c is the `curvature`.
  GaussNewtonMetric(const Context& context, In jacobian, double curvature, int threads);

  // vector = H^-1 vector
  void Solve(Vector& vector);

  // point = argmin over u of <gradient, u> + psi(u) + |u - point|_H^2 / (2 step), with psi's smooth
  // part linearised. Overwrites the gradient.
  void Step(Vector& point, Vector& gradient, double step);

 private:
  UpperView View(Buffer& matrix) const { return {matrix.data(), size_}; }
  Buffer Gram(In jacobian, int threads) const;

  const Context& context_;
  Regulariser nonsmooth_;
  Eigen::Index size_;
  Vector scales_;  // Those that make the diagonal 1.
  Buffer factor_;  // Of the scaled H.

  // Only for l1 or a constraint, with which a step is an iterative solve in the norm of H's
  // diagonal.
  Buffer hessian_;
  Vector diagonal_;
  AcceleratedDescent::Metric inner_metric_;
  AcceleratedDescent solver_;
};

}  // namespace unisum
