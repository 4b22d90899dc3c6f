#pragma once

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
    bool affine = false;  // The Jacobians are constant.

    std::int64_t term() const { return outputs * (1 + inputs); }
    std::int64_t own_rows() const { return deal.CountBelow(rows); }
  };

  explicit Level(const Sizes& sizes) : sizes_(sizes) {}
  virtual ~Level() = default;

  const Sizes& sizes() const { return sizes_; }

  virtual void Remember(Row row, In at, double* memo) = 0;
  // sum += factor * term. A `sum` of only `outputs` numbers takes the value alone.
  virtual void Add(Row row, const double* memo, double factor, Out sum) = 0;
  // gradient += Jacobian' slopes
  virtual void Pull(Row row, const double* memo, In slopes, Out gradient);

 private:
  Sizes sizes_;
  std::vector<double> term_;
};

}  // namespace unisum
