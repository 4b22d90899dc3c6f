#pragma once

#include "methods/coordinate/subproblem.h"

namespace unisum {

// Proximal L-BFGS on a Subproblem, at one pass over the working set a step.
class Descent {
 public:
  struct Place {
    Vector point;
    Vector gradient;
    double loss = 0;
  };
  Descent(const Context& context, SecondOrder& parts, Subproblem& subproblem, SecantMetric metric,
          Place start, Precision precision);

  struct Goal {
    double wanted_gap;
    double first_loss;  // Of the whole run. Rounding is in proportion to it.
    bool set_may_grow;  // Features are known to be missing from the working set.
  };
  struct Outcome {
    int steps = 0;
    bool stuck = false;  // If not, the last pass was at the place.
  };
  // Stops at the goal, or once the working set or the Hessian matters more than further steps. May
  // throw StepAbandoned.
  Outcome Run(const Goal& goal);

  const Place& place() const { return place_; }
  Precision precision() const { return precision_; }

 private:
  std::optional<double> Step();
  std::optional<double> SearchLine(const Vector& target, const Regulariser::Parabola& penalty);
  bool MayStop(const Goal& goal, double share_of_first_gain);
  void TurnToDouble();

  const Context& context_;
  SecondOrder& parts_;
  Subproblem& subproblem_;
  SecantMetric metric_;
  Regulariser regulariser_;
  Precision precision_;
  const Place first_;
  Place place_;
  Place next_;
  Vector scratch_;
};

}  // namespace unisum
