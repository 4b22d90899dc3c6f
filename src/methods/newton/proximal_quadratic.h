#pragma once

#include "cluster/deadline.h"
#include "problems/penalties/regulariser.h"
#include "support/function_ref.h"

namespace unisum {

// Minimises <gradient, u - point> + (u - point)' H (u - point) / 2 + psi(u) by accelerated
// proximal steps in a simple metric, with backtracking, and restarts as in O'Donoghue and Candes,
// "Adaptive restart for accelerated gradient schemes". A step costs one product with H.
class ProximalQuadratic {
 public:
  using Product = FunctionRef<void(const Vector& vector, Vector& product)>;

  struct Limits {
    double forcing;  // The factor by which the gradient mapping should fall.
    int products;
    const Deadline& deadline;
    int products_per_look = 1;  // At the deadline.
  };

  // diag(diagonal) + spike spike'.
  struct Metric {
    Vector diagonal;
    std::optional<Vector> spike;

    double Dot(const Space& space, const Vector& left, const Vector& right) const;
  };

  // Valid until the next call.
  const Vector& Minimise(const Regulariser& regulariser, const Vector& point,
                         const Vector& gradient, const Metric& metric, Product multiply,
                         const Limits& limits);
  // Whether the last call used up its products.
  bool gave_up() const { return gave_up_; }

 private:
  // A point, with the quadratic's gradient there.
  struct Place {
    Vector point;
    Vector gradient;
  };

  void Prox(const Regulariser& regulariser, const Metric& metric, double stiffness);

  bool gave_up_ = false;
  Place last_;
  Place next_;
  Place ahead_;
  Vector curvatures_;
  Vector move_;
  Vector product_;
};

}  // namespace unisum
