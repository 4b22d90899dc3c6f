#pragma once

#include "methods/method.h"

namespace unisum {

// SVRG's snapshot s, and the estimate g_B(x) - g_B(s) + grad f(s) on a batch B.
class Snapshot {
 public:
  // The workers keep a record of their gradients at s; see Problem::RecordGradient.
  explicit Snapshot(const Context& context);

  // Sums the full gradient over all workers. Returns f(point).
  double Take(const Vector& point);

  const Vector& point() const { return point_; }
  const Vector& gradient() const { return gradient_; }
  // The summand of g_B(x) - g_B(s).
  Oracle::SummandId difference() const { return difference_; }

  void Serialize(State& state);

 private:
  Oracle& oracle_;
  const Space& space_;
  Buffer gradients_;
  Oracle::SummandId record_;
  Oracle::SummandId difference_;
  Vector point_;
  Vector gradient_;
};

}  // namespace unisum
