#pragma once

#include <memory>

#include "methods/newton/preconditioner.h"
#include "methods/newton/score_cache.h"

namespace unisum {

// What the primal routes of `auto` share.
struct SecondOrder {
  explicit SecondOrder(const Context& context)
      : scores(context),
        hessian(context, std::bind_front(&ScoreCache::Curvature, &scores)),
        preconditioner(context, hessian) {}

  ScoreCache scores;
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
    double objective;
    bool far_from_last;  // The Hessian may have changed much since the last call.
  };

  virtual ~DirectionFinder() = default;
  // Returns false if it gave up short of the forcing factor. May throw StepAbandoned.
  virtual bool Find(const Task& task, Vector& direction) = 0;
  virtual void Serialize(State& state) = 0;
};

// For a smooth regulariser: preconditioned conjugate gradients.
std::unique_ptr<DirectionFinder> MakeConjugateGradients(const Context& context, Hessian& hessian,
                                                        Preconditioner& preconditioner);

// For l1 and constraints: accelerated proximal steps on a working set.
std::unique_ptr<DirectionFinder> MakeWorkingSetSolver(const Context& context, Hessian& hessian);

// For few features and any regulariser: the exact solution, from a QR factorisation of the rows.
// It ignores the task's damping.
std::unique_ptr<DirectionFinder> MakeDenseSolver(const Context& context, Hessian& hessian);

}  // namespace unisum
