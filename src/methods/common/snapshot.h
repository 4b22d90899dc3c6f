#pragma once

#include "methods/method.h"

namespace unisum {

// SVRG's snapshot s, and the estimate g_B(x) - g_B(s) + grad f(s) on a batch B. For a linear model
// the workers keep each row's slopes at s, so a batch is read once, not twice.
class Snapshot {
 public:
  explicit Snapshot(const Context& context);

  // Sums the full gradient over all workers. Returns f(point).
  double Take(const Vector& point);

  const Vector& point() const { return point_; }
  const Vector& gradient() const { return gradient_; }

  // The summand of g_B(x) - g_B(s).
  Oracle::SummandId difference() const { return difference_; }

  // On a fresh batch.
  void Estimate(const Vector& point, Vector& estimate);

  void Serialize(State& state);

 private:
  double Record(Rows rows, In point, Out sum, Keys touched);
  double Subtract(Rows rows, In point, Out sum, Keys touched);

  double Remember(Rows rows, In point, Out sum, Keys touched);
  double SubtractAfresh(Rows rows, In point, Out sum, Keys touched);

  Oracle& oracle_;
  const Space& space_;
  Problem& problem_;
  LinearProblem* linear_;  // Null for other problems.
  Oracle::SummandId record_;
  Oracle::SummandId difference_;
  Buffer slopes_;
  Vector workers_point_;
  Vector workers_sum_;
  Vector point_;
  Vector gradient_;
};

}  // namespace unisum
