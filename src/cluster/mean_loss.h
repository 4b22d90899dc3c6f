#pragma once

#include "cluster/coordinator.h"
#include "problems/problem.h"
#include "support/vector.h"

namespace unisum {

// A problem's mean loss over the rows of all ranks: one pass, with no gradient, that is not
// counted among a method's epochs. Constructed on every rank.
class MeanLoss {
 public:
  MeanLoss(Coordinator& coordinator, Problem& problem)
      : rows_(static_cast<double>(problem.outline().rows)),
        sum_(coordinator, [&problem](NoRequest /*request*/, In point, Out /*out*/) {
          return Totals{problem.AddGradient(problem.rows(), point, {}, {})};
        }) {}

  double operator()(const Vector& point) const { return sum_({}, Span(point))[0] / rows_; }

 private:
  double rows_;
  Query<> sum_;
};

}  // namespace unisum
