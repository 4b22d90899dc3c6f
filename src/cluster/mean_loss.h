#pragma once

#include "cluster/model_query.h"
#include "problems/problem.h"
#include "support/vector.h"

namespace unisum {

// A problem's mean loss over the rows of all ranks: one pass that is not counted among a method's
// epochs. Constructed on every rank.
class MeanLoss {
 public:
  MeanLoss(Coordinator& coordinator, Problem& problem)
      : rows_(static_cast<double>(problem.outline().rows)),
        sum_(coordinator, problem, [&](NoRequest /*request*/, In point, Out gradient) {
          Totals totals{};
          coordinator.Guard(
              [&] { totals[0] = problem.AddGradient(problem.rows(), point, gradient, {}); });
          return totals;
        }) {}

  double operator()(const Vector& point, Out gradient = {}) const {
    const double sum = sum_({}, Span(point), gradient)[0];
    AsVector(gradient) /= rows_;
    return sum / rows_;
  }

 private:
  double rows_;
  ModelQuery<> sum_;
};

}  // namespace unisum
