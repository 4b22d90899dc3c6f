#pragma once

#include "methods/coordinate/secant_metric.h"
#include "problems/penalties/regulariser.h"

namespace unisum {

// Returns nearly the u that minimises
//
//     <gradient, u - point> + (u - point)' B (u - point) / 2 + psi(u).
//
// The vectors are laid out as the metric is: output by output, each ending in its intercept.
// Cyclic coordinate descent finds the zeros and the signs, as in Friedman, Hastie and Tibshirani,
// "Regularization paths for generalized linear models via coordinate descent"; a group takes a
// proximal step as a whole. Where that is slow, Newton steps on the other coordinates help it on.
// It stops after about `most_work` multiply-adds.
Vector MinimiseByCoordinates(const SecantMetric& metric, const Regulariser& regulariser,
                             const Vector& point, const Vector& gradient, double most_work);

}  // namespace unisum
