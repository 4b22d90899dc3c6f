#pragma once

#include <memory>
#include <optional>
#include <span>
#include <string>

#include "problems/penalties/weight_penalty.h"
#include "problems/space.h"
#include "support/function_ref.h"

namespace unisum {

// The curvatures q_j = common + own[j] of a separable quadratic. All are positive, or all are 0.
struct Curvatures {
  double common = 0;
  std::optional<const double*> own;  // A server with no keys has them too, though they are null.

  double operator[](std::size_t j) const { return own ? common + (*own)[j] : common; }
  bool flat() const { return !own && common == 0; }
};

// A set that is a box and one more condition: the sum of a multiplier's term is at most `limit`, or
// for the slope equal to it.
struct Coupling {
  double WeightPenalty::*multiplier;
  double limit;
  Interval box;  // Holds the set with room to spare, so it binds only where the set does.
};

// A closed convex set of weights.
class Constraint {
 public:
  virtual ~Constraint() = default;

  // Replaces m by the u in the set that minimises the sum of q_j u_j^2 / 2 - m_j u_j + l1 |u_j|.
  // With flat curvatures that minimum must exist.
  virtual void Minimise(const Space& space, Out m, Curvatures q, double l1) const = 0;

  // Minimises any strictly convex cost, less <m, u>, over the set. `solve` minimises it with a
  // multiplier's penalty in place of the set, and writes `u`. A simplex may add a constant to `m`.
  using Solve = FunctionRef<void(const WeightPenalty&)>;
  virtual void Impose(const Space& space, Solve solve, Out m, Out u) const = 0;

  // If not, even the weight of a key that no row uses may have to leave 0.
  virtual bool holds_zero() const { return true; }

  // If the set only bounds each weight by itself.
  virtual std::optional<Interval> bounds() const { return std::nullopt; }

  // If it does not.
  virtual std::optional<Coupling> coupling() const { return std::nullopt; }

  // If the set is a Euclidean ball around 0.
  virtual std::optional<double> radius() const { return std::nullopt; }

  // With so many weights; infinite for an unbounded set.
  virtual double Diameter(std::size_t size) const = 0;

  // The largest m_j or -m_j along which the set has no end.
  virtual double EndlessSlope(In /*m*/) const { return 0; }
};

// `text` is as --constraint spells it; empty means every point. Throws InputError.
std::unique_ptr<Constraint> MakeConstraint(const std::string& text);

}  // namespace unisum
