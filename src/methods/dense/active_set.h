#pragma once

#include "methods/dense/dense_quadratic.h"

namespace unisum {

// Minimises the quadratic exactly, with a penalty on each penalised coordinate in place of psi.
DenseQuadratic::Solution MinimiseByActiveSet(const DenseQuadratic& quadratic,
                                             const WeightPenalty& penalty);

}  // namespace unisum
