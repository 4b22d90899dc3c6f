#pragma once

#include "cluster/deadline.h"
#include "methods/state.h"
#include "problems/penalties/regulariser.h"
#include "support/function_ref.h"

namespace unisum {

// Accelerated proximal steps on f + psi in a simple metric, with backtracking, and restarts as in
// O'Donoghue and Candes, "Adaptive restart for accelerated gradient schemes".
class AcceleratedDescent {
 public:
  // diag(diagonal) + spike spike'.
  struct Metric {
    Vector diagonal;
    std::optional<Vector> spike;

    double Dot(const Space& space, const Vector& left, const Vector& right) const;
  };

  // A point, with the gradient of f there.
  struct Place {
    Vector point;
    Vector gradient;
  };

  // Writes how the gradient changes by the move from ahead() to `next`. If f's curvature along it,
  // <change, move>, is more than `allowed`, returns the factor by which the stiffness should rise;
  // else 1.
  using Probe =
      FunctionRef<double(const Vector& next, const Vector& move, double allowed, Vector& change)>;

  void Start(const Vector& point, const Vector& gradient);
  // Returns the squared gradient mapping, or nothing if the step was refused and will be shorter.
  // An accepted one multiplies the stiffness by `easing`.
  std::optional<double> TryStep(const Regulariser& regulariser, const Metric& metric, Probe probe,
                                double easing);
  void Restart();

  const Vector& point() const { return last_.point; }
  // Where the next step starts. Its gradient is extrapolated, which is exact only for a quadratic.
  Place& ahead() { return ahead_; }

  void Serialize(State& state);

  // Minimises <gradient, u - point> + (u - point)' H (u - point) / 2 + psi(u), at one product with
  // H a step. The result is valid until the next call.
  using Product = FunctionRef<void(const Vector& vector, Vector& product)>;
  struct Limits {
    double forcing;  // The factor by which the gradient mapping should fall.
    int products;
    const Deadline& deadline;
    int products_per_look = 1;  // At the deadline.
  };
  const Vector& MinimiseQuadratic(const Regulariser& regulariser, const Vector& point,
                                  const Vector& gradient, const Metric& metric, Product multiply,
                                  const Limits& limits);
  // Whether the last such call used up its products.
  bool gave_up() const { return gave_up_; }

 private:
  void Prox(const Regulariser& regulariser, const Metric& metric);

  double stiffness_ =
      1;  // f's Hessian is at most this multiple of the metric along the steps taken.
  double momentum_ = 1;
  bool gave_up_ = false;
  Place last_;
  Place next_;
  Place ahead_;
  Vector curvatures_;
  Vector move_;
  Vector product_;
};

}  // namespace unisum
