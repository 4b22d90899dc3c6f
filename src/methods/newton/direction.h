#pragma once

#include <memory>

#include "methods/newton/constant_model.h"
#include "methods/newton/preconditioner.h"
#include "methods/newton/score_cache.h"
#include "methods/newton/work_model.h"

namespace unisum {

// What the primal routes of `auto` share.
struct SecondOrder {
  explicit SecondOrder(const Context& context)
      : set(context),
        scores(context, set),
        hessian(context, set, std::bind_front(&ScoreCache::Curvature, &scores)),
        work(context, hessian),
        preconditioner(context, hessian),
        constant(context),
        quadratic(context.linear().loss().traits().quadratic) {}

  // The root mean square of the scores' changes, by a move along which the slope has risen so much.
  // Curvatures change by at most its exponential, and those of a quadratic not at all.
  double MoveOfScores(double rise, double mean_curvature) const {
    return quadratic ? 0 : std::sqrt(std::max(rise, 0.0) / mean_curvature);
  }

  WorkingSet set;
  ScoreCache scores;
  Hessian hessian;
  WorkModel work;
  Preconditioner preconditioner;
  ConstantModel constant;
  bool quadratic;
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
std::unique_ptr<DirectionFinder> MakeAcceleratedFinder(const Context& context, SecondOrder& parts);

// For few features and any regulariser: the exact solution, from a QR factorisation of the rows.
// It ignores the task's damping.
std::unique_ptr<DirectionFinder> MakeDenseSolver(const Context& context, Hessian& hessian);

}  // namespace unisum
