#pragma once

#include <limits>

#include "support/function_ref.h"

namespace unisum {

// For a non-decreasing function whose value at 0 is negative: a t in (0, limit] where
// |function(t)| <= tolerance, or else the limit, or the near side of a jump over 0. The search
// starts at `guess`. A value that is not a number counts as too large.
double FindRoot(FunctionRef<double(double)> function, double at_zero, double guess,
                double tolerance, double limit = std::numeric_limits<double>::max());

}  // namespace unisum
