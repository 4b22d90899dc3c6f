// An independent solver in quadruple precision, with formulas of its own: Newton's method along the
// central path of logarithmic barriers.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "helpers/synthetic.h"
#include "support/interval.h"

namespace unisum {

#ifdef __SIZEOF_FLOAT128__
using Quad = __float128;
#else
using Quad = long double;  // Which is as wide where there is no other.
#endif

struct Instance {
  Table table;                  // The labels of classes are their numbers.
  std::vector<double> weights;  // Empty for all 1.
  int classes = 0;
  std::string loss;
  double parameter = 0;  // Huber's delta, the quantile, Tweedie's power, or theta.
  double l2 = 0;
  double l1 = 0;
  bool intercept = true;
  std::string set;  // A constraint's name alone.
  double low = 0;
  double high = 0;  // Also a ball's radius.

  // These are empty, or have one for each row.
  std::vector<double> offsets;
  std::vector<double> exposures;
  // These are empty, or have one for each feature.
  std::vector<double> factors;
  std::vector<Interval> bounds;
  std::vector<int> groups;
  double group_l1 = 0;

  int outputs() const { return loss == "softmax" || classes > 2 ? classes : 1; }
};

// F at a point laid out as PointOf has it.
Quad ExactObjective(const Instance& instance, std::span<const double> point);

// F at the best feasible point that the solver finds, so never below F*.
Quad ReferenceOptimum(const Instance& instance);

}  // namespace unisum
