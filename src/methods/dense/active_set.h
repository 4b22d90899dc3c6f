#pragma once

#include "methods/dense/dense_quadratic.h"

namespace unisum {

// Minimises the quadratic exactly, with a restraint on each penalised coordinate in place of psi.
DenseQuadratic::Solution MinimiseByActiveSet(const DenseQuadratic& quadratic,
                                             const Restraint& restraint);

}  // namespace unisum
