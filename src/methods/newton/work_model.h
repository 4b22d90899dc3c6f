#pragma once

#include "methods/newton/hessian.h"

namespace unisum {

// Weighs a block of the Hessian against the passes that it may save. Work is in about the
// nanoseconds of one core, from sizes alone, so that a run repeats on any machine and ranks.
class WorkModel {
 public:
  WorkModel(const Context& context, const Hessian& hessian);

  // Of a pass over all features.
  double Pass() const { return pass_; }
  // What a block may cost before passes have shown that they need a better one.
  double FirstBudget() const;
  // Whether passes take long enough for single precision to matter.
  Precision PassPrecision() const;

  // Of a RowSpaceInverse: the rows' inner products, which are found once, its factors, and a pass
  // with one Apply, which reads the rows twice.
  double InnerProducts() const;
  double RowSpaceFactors() const;
  double RowSpaceRound() const { return 3 * pass_; }

  struct BlockPlan {
    std::int64_t features = 0;
    double lines = 0;  // Of its sketch.
    Precision precision = Precision::kDouble;
    double work = 0;
  };
  // The block on the most of so many features that a budget allows, if each of its entries costs
  // `use` once it is built.
  BlockPlan Plan(std::int64_t features, double budget, double use) const;
  // The most features of a working set whose block costs no more than the budget.
  std::int64_t MostFeatures(std::int64_t features, double budget, double use) const;

 private:
  BlockPlan PlanFor(std::int64_t features, std::int64_t all, double budget, double use) const;

  const LinearProblem& problem_;
  const Hessian& hessian_;
  double pass_;
};

}  // namespace unisum
