// Measurements of a problem that default steps are made from. None counts towards the epochs.
#pragma once

#include "methods/method.h"

namespace unisum {

// Of the bound on a batch's Hessian, by power iteration. Without `free`, in the weights alone.
// It ends when the estimate grows by less than the share tolerance(estimate).
double LargestCurvature(Oracle& oracle, const Space& space, Batch batch,
                        FunctionRef<double(double)> tolerance, bool free);

// L, the largest eigenvalue of the bound on the Hessian of f, by power iteration.
double FullSmoothness(const Context& context);

// The expected smoothness of a batch of b rows out of n, from Gower et al., "SGD: general analysis
// and improved rates":
//
//     L_b = n (b - 1) / (b (n - 1)) L + (n - b) / (b (n - 1)) max(L_i).
double ShareOfLargestRow(std::int64_t batch_size, std::int64_t rows);
struct SmoothnessTerms {
  double whole;
  double rows;  // All of L_b, if L was not measured.
};
SmoothnessTerms BatchSmoothnessTerms(const Context& context);
// 1 / (the sum of those terms, each times its factor), or less for old gradients.
double StepFor(const Context& context, const SmoothnessTerms& factors);
// L_b, or more for old gradients.
double BatchSmoothness(const Context& context);

// What the loss at a point and the rows' lengths say of the way down from it.
struct Scale {
  double distance;  // The least over which the loss could be lost.
  double step;      // Its square over the loss: what a gradient is multiplied by to go so far.
};
Scale ScaleAt(const Context& context, const Vector& point);

}  // namespace unisum
