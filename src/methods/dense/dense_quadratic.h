#pragma once

#include "methods/dense/triangle.h"
#include "problems/penalties/regulariser.h"

namespace unisum {

// Newton's subproblem with all its coordinates in one place: the d that minimises
//
//     <gradient, d> + |root d|^2 / 2 + psi(point + d).
struct DenseQuadratic {
  const RowMatrix& root;  // Upper triangular.
  const Vector& point;
  const Vector& gradient;
  // A column that the others explain to within its blur counts as their combination.
  const Vector& blur;
  // A coordinate does not start to move for a slope within its noise.
  const Vector& noise;
  Eigen::Index penalised;  // The first coordinates.

  struct Solution {
    Vector move;
    // The quadratic's gradient there, less its rounding: exactly opposed to a subgradient of psi.
    Vector gradient;
  };
  Solution Minimise(const Regulariser& regulariser) const;
};

// Minimises the quadratic exactly, with a penalty on each penalised coordinate in place of psi.
DenseQuadratic::Solution MinimiseByActiveSet(const DenseQuadratic& quadratic,
                                             std::span<const WeightPenalty> penalties);

// The same for a set that bounds each weight by itself, with a ridge in place of each group's norm.
DenseQuadratic::Solution MinimiseByRidges(const DenseQuadratic& quadratic,
                                          const Regulariser& regulariser);

}  // namespace unisum
