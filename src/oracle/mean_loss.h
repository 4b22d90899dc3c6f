#pragma once

#include "cluster/exchange/pass.h"
#include "problems/problem.h"

namespace unisum {

// A problem's mean loss over the rows of all ranks: one pass that is not counted among a method's
// epochs. Constructed on every rank.
class MeanLoss {
 public:
  MeanLoss(Coordinator& coordinator, Exchange& exchange, Problem& problem)
      : rows_(static_cast<double>(problem.traits().rows)),
        sum_(coordinator, exchange, [&](NoRequest /*request*/, In point, Out gradient) {
          Totals totals{};
          coordinator.Guard(
              [&] { totals[0] = problem.AddGradient(problem.rows(), point, gradient, {}); });
          return totals;
        }) {}

  double operator()(const Vector& point, Vector* gradient = nullptr) const {
    const double sum = sum_({}, &point, gradient)[0];
    if (gradient != nullptr) *gradient /= rows_;
    return sum / rows_;
  }

 private:
  double rows_;
  Pass<> sum_;
};

}  // namespace unisum
