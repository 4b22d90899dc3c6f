#pragma once

#include <memory>

#include "problems/composite/level_sweep.h"
#include "problems/opaque_problem.h"
#include "support/communicator.h"

namespace unisum {

// f(x) = outer(inner(x)), each level a mean over its rows. The outer one has a single output, and
// with one level a single row, which the coordinator holds. If it has more inputs than the inner
// level has outputs, the rest are x.
class CompositeProblem : public OpaqueProblem {
 public:
  // The traits' rows, and what follows from composing, are filled in. An empty origin is 0.
  CompositeProblem(Comm& comm, const ProblemTraits& traits, std::unique_ptr<Level> inner,
                   std::unique_ptr<Level> outer, Vector origin = {});

  // Collective, and over all rows. This rank's share of n f and of its gradient.
  double AddGradient(Rows rows, In point, Out gradient, Keys touched) override;
  Vector Origin() const override { return origin_; }
  CompositeProblem* composite() override { return this; }

  // From the head of an inner term. Valid until the next call.
  In OuterInput(In inner, In point);
  // Adds a multiple of the part of an outer term's gradient that is with respect to x, if any.
  void AddDirectSlopes(In outer, double factor, Out gradient) const;

  Level& inner() { return *inner_; }
  Level& outer() { return *outer_; }

 private:
  void Average(Level& level, LevelSweep& sweep, In at, std::int64_t size, Vector& mean);

  Comm& comm_;
  std::unique_ptr<Level> inner_;
  std::unique_ptr<Level> outer_;
  Vector origin_;
  LevelSweep inner_sweep_{*inner_};
  LevelSweep outer_sweep_{*outer_};
  Vector inner_mean_;
  Vector outer_input_;
  Vector outer_mean_;
};

// The sizes of an outer level that is a single function of `inputs` numbers.
Level::Sizes SingleFunction(const Comm& comm, std::int64_t inputs, int memo);

}  // namespace unisum
