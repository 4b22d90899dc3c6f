#pragma once

#include <vector>

#include "methods/state.h"
#include "problems/space.h"
#include "support/function_ref.h"

namespace unisum {

// Limited-memory BFGS with a strong Wolfe line search, on a smooth function, as in Nocedal and
// Wright, "Numerical Optimization".
class QuasiNewtonDescent {
 public:
  // Returns the function's value and writes its gradient.
  using Evaluate = FunctionRef<double(const Vector& point, Vector& gradient)>;
  // Applies the first guess at the inverse Hessian, up to a factor.
  using Precondition = FunctionRef<void(const Vector& vector, Vector& result)>;

  QuasiNewtonDescent(const Space& space, int memory) : space_(space), pairs_(memory) {}

  void MoveTo(const Vector& point, Evaluate evaluate);
  // Returns false if no step lowers the value. The last evaluation is at the new point.
  bool Step(Evaluate evaluate, Precondition precondition);
  void Forget() { stored_ = 0; }

  const Vector& point() const { return point_; }
  const Vector& gradient() const { return gradient_; }
  double value() const { return value_; }

  void Serialize(State& state);

 private:
  struct Pair {
    Vector move;           // s
    Vector change;         // y, in the gradient.
    double curvature = 0;  // <s, y>
    double alpha = 0;      // Work space of the two loops.

    void Serialize(State& state) { state("move", move)("change", change)("bend", curvature); }
  };

  Pair& Recent(std::int64_t age) { return pairs_[(stored_ - 1 - age) % std::ssize(pairs_)]; }
  void FindDirection(Precondition precondition);
  void Remember();

  const Space& space_;
  std::vector<Pair> pairs_;
  std::int64_t stored_ = 0;  // Ever, since the last Forget.
  Vector point_;
  Vector gradient_;
  double value_ = 0;
  Vector direction_;
  Vector next_point_;
  Vector next_gradient_;
};

}  // namespace unisum
