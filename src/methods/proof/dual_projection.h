#pragma once

#include "methods/dense/hessian_root.h"
#include "methods/newton/preconditioner.h"
#include "methods/proof/dual_variables.h"

namespace unisum {

// Proves a gap for a linear model where its own slopes cannot: with no penalty on some weights, or
// with one that is lost in the rounding of the gradient. The gap does not depend on the units of
// any column.
//
// The slopes that a Newton step predicts are dual feasible, since they cancel the gradient. So the
// slopes follow such steps until mean(weight s a_j) is what psi asks for, to within the rounding of
// its own terms. They are then exactly feasible for data that differ in their last digits.
class DualProjection {
 public:
  explicit DualProjection(const Context& context);

  // Improves a certificate of the point, if it can. It tries harder while the gap is above
  // `wanted`, and hardest if this is the `last` chance. May throw StepAbandoned.
  void Sharpen(const Vector& point, Certifier::DualId dual, double wanted, bool last,
               Certificate& certificate);

 private:
  // Each returns the least gap that it has proved.
  double ProjectByRoot();
  double ProjectByProducts(double hopeless);

  void Measure();
  double Misfit() const;
  double Gap();

  const Context& context_;
  const Space& space_;
  const Regulariser& regulariser_;
  DualVariables slopes_;
  WorkingSet all_features_;
  Hessian hessian_;
  HessianRoot root_;
  Preconditioner preconditioner_;

  Vector point_;
  double objective_ = 0;
  Vector moved_;     // All steps together.
  Vector gradient_;  // That the slopes give.
  Vector target_;    // That psi asks for.
  Vector sizes_;     // Of the gradient's terms.
  Vector scratch_;
};

}  // namespace unisum
