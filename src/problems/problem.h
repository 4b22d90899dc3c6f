#pragma once

#include <cstdint>
#include <span>

#include "data/row_deal.h"
#include "kernels/matrix_view.h"
#include "keys/shape.h"

namespace unisum {

enum class Family : std::uint8_t {
  kLinear,
  kNetwork,
  kComposite,  // No mean over rows: only its sums over all rows have a meaning.
  kUser,
};

// What is known of a finite sum on every rank.
struct Outline {
  Family family = Family::kLinear;
  Shape shape;  // Of the whole model.
  std::int64_t rows = 0;
  // If rows touch only some keys: how many, on average. Otherwise 0.
  double keys_per_row = 0;
  bool smooth = true;
  bool convex = true;
  bool quadratic = false;
  bool has_floor = true;           // LossFloor is a lower bound.
  bool unbounded_gradient = true;  // The gradients may have no bound.
  bool rank_one = false;           // All gradients of one row are multiples of one vector.
};

// Over some rows, of the Lipschitz constants L_i of their gradients.
struct Smoothness {
  double sum = 0;
  double max = 0;
};

// One rank's share of f = mean over rows of f_i.
class Problem {
 public:
  virtual ~Problem() = default;

  virtual const Outline& outline() const = 0;
  virtual const RowDeal& deal() const = 0;
  virtual Rows rows() const = 0;  // All of this rank's.

  // Writes where runs start, if that is not 0.
  virtual void Origin(std::span<double> /*point*/) const {}

  // Returns the sum of f_i(point) over `rows`, and adds the sum of their gradients unless
  // `gradient` is empty. If `touched` is given, only those keys and the free ones are in use.
  virtual double AddGradient(Rows rows, std::span<const double> point, std::span<double> gradient,
                             std::span<const Column> touched) = 0;

  // The sum over `rows` of a lower bound on f_i.
  virtual double LossFloor(Rows /*rows*/) const { return 0; }

  virtual Smoothness RowSmoothness() = 0;
  // Adds the sum over `rows` of M_i direction, where M_i bounds the Hessian of f_i.
  virtual void AddCurvatureBound(Rows rows, std::span<const double> direction,
                                 std::span<double> sum) = 0;

  // Where keys_per_row is not 0: a sparse matrix whose columns are the keys of each row.
  virtual MatrixView Pattern() const { return {}; }
};

}  // namespace unisum
