// Measurements of a problem that default steps are made from. None counts towards the epochs.
#pragma once

#include "methods/method.h"

namespace unisum {

// L, the largest eigenvalue of the bound on the Hessian of f, by power iteration.
double FullSmoothness(const Context& context);

// L_b, the expected smoothness of a batch.
double BatchSmoothness(const Context& context);

// What the loss at a point and the rows' lengths say of the way down from it.
struct Scale {
  double distance;  // The least over which the loss could be lost.
  double step;      // Its square over the loss: what a gradient is multiplied by to go so far.
};
Scale ScaleAt(const Context& context, const Vector& point);

}  // namespace unisum
