#pragma once

#include <optional>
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

  // How the function grows along a line, where that is known.
  enum class Growth : std::uint8_t { kUnknown, kQuadratic, kExponential };

  QuasiNewtonDescent(const Space& space, int memory, Growth growth = Growth::kUnknown)
      : space_(space), growth_(growth), pairs_(memory) {}

  void MoveTo(const Vector& point, Evaluate evaluate);
  // Returns false if no step lowers the value. Unless the function is quadratic, the last
  // evaluation is at the new point. A step that `rescales` the preconditioner to fit the newest
  // pair applies it twice; any other keeps the last scale.
  bool Step(Evaluate evaluate, Precondition precondition, int most_trials = 30,
            bool rescales = true);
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
  void FindDirection(Precondition precondition, bool rescales);
  std::optional<double> SearchLine(Evaluate evaluate, double first_slope, int most_trials);
  std::optional<double> MinimiseParabola(Evaluate evaluate, double first_slope);
  void Remember();

  const Space& space_;
  Growth growth_;
  std::vector<Pair> pairs_;
  std::int64_t stored_ = 0;  // Ever, since the last Forget.
  double scale_ = 1;
  Vector point_;
  Vector gradient_;
  double value_ = 0;
  Vector direction_;
  Vector next_point_;
  Vector next_gradient_;
};

}  // namespace unisum
