#pragma once

#include <optional>
#include <span>
#include <vector>

#include "data/row_owners.h"
#include "kernels/matrix_view.h"
#include "support/vector.h"

namespace unisum {

// One level of a composition: a mean over rows of vector functions. A row's term is its value
// followed by its Jacobian, row by row. It can be rebuilt from a short memo of where it was taken.
class Level {
 public:
  struct Sizes {
    std::int64_t rows = 0;  // Over all ranks.
    RowDeal deal;
    std::int64_t inputs = 0;
    std::int64_t outputs = 0;
    int memo = 0;
    bool affine = false;              // The Jacobians are constant.
    int threads = 1;                  // So many may work on different rows at once.
    std::int64_t values_per_row = 0;  // That a visit reads, on average.

    std::int64_t term() const { return outputs * (1 + inputs); }
    std::int64_t own_rows() const { return deal.CountBelow(rows); }
  };

  explicit Level(const Sizes& sizes) : sizes_(sizes) {}
  virtual ~Level() = default;

  const Sizes& sizes() const { return sizes_; }

  // The c for which the mean's Hessian is c I everywhere, if there is one.
  virtual std::optional<double> curvature() const { return std::nullopt; }

  virtual void Remember(Row row, In at, double* memo) = 0;
  // sum += factor * term. A `sum` of only `outputs` numbers takes the value alone.
  virtual void Add(Row row, const double* memo, double factor, Out sum) = 0;
  // gradient += Jacobian' slopes. A level with several threads must have its own.
  virtual void Pull(Row row, const double* memo, In slopes, Out gradient);

 private:
  Sizes sizes_;
  std::vector<double> term_;
};

}  // namespace unisum
