#pragma once

#include <memory>

#include "methods/newton/preconditioner.h"

namespace unisum {

// What the primal routes of `auto` share.
struct SecondOrder {
  explicit SecondOrder(const Context& context)
      : expansion(context), hessian(context, expansion), preconditioner(context, hessian) {}

  Expansion expansion;
  Hessian hessian;
  Preconditioner preconditioner;
};

// Finds a Newton direction: nearly the d that minimises
//
//     <gradient, d> + d' (Hessian + damping) d / 2 + psi(point + d).
class DirectionFinder {
 public:
  struct Task {
    const Vector& point;
    const Vector& gradient;  // Of the mean loss.
    const Vector& damping;   // A diagonal.
    double forcing;          // The factor by which the residual should fall.
    double gap_target;       // A residual that implies so small a gap is small enough anyway.
    bool far_from_last;      // The Hessian may have changed much since the last call.
  };

  virtual ~DirectionFinder() = default;
  virtual void Find(const Task& task, Vector& direction) = 0;
  virtual void Serialize(State& state) = 0;
};

// For a smooth regulariser: preconditioned conjugate gradients.
std::unique_ptr<DirectionFinder> MakeConjugateGradients(const Context& context, SecondOrder& parts);

// For l1 and constraints: accelerated proximal steps on a working set.
std::unique_ptr<DirectionFinder> MakeWorkingSetSolver(const Context& context, Hessian& hessian);

}  // namespace unisum
