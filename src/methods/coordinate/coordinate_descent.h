#pragma once

#include "methods/coordinate/secant_metric.h"
#include "problems/penalties/weight_penalty.h"

namespace unisum {

// Returns nearly the u that minimises
//
//     <gradient, u - point> + (u - point)' B (u - point) / 2 + the penalty of each coordinate of u
//
// but the last of every `width`, which is an intercept. Cyclic coordinate descent finds the zeros
// and the signs, as in Friedman, Hastie and Tibshirani, "Regularization paths for generalized
// linear models via coordinate descent". Where it is slow, Newton steps on the other coordinates
// help it on. It stops after about `most_work` multiply-adds.
Vector MinimiseByCoordinates(const SecantMetric& metric, const WeightPenalty& penalty,
                             Eigen::Index width, const Vector& point, const Vector& gradient,
                             double most_work);

}  // namespace unisum
