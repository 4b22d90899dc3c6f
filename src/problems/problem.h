#pragma once

#include <vector>

#include "data/row_owners.h"
#include "kernels/matrix_view.h"
#include "problems/traits.h"
#include "support/aligned.h"
#include "support/vector.h"

namespace unisum {

class CompositeProblem;
class LinearProblem;
class NetworkProblem;

// Over some rows, of the Lipschitz constants L_i of their gradients.
struct Smoothness {
  double sum = 0;
  double max = 0;
};

// Where a matrix lies in a point, row by row.
struct MatrixPlace {
  std::int64_t first = 0;
  std::int64_t rows = 0;
  std::int64_t columns = 0;

  std::int64_t size() const { return rows * columns; }
};

// One rank's share of f = mean over rows of f_i.
class Problem {
 public:
  virtual ~Problem() = default;

  virtual const ProblemTraits& traits() const = 0;
  virtual const RowDeal& deal() const = 0;
  virtual Rows rows() const = 0;  // All of this rank's.

  // Where runs start; empty for 0.
  virtual Vector Origin() const { return {}; }
  // The budget of a run that is given none, for a method whose own is `of_method`.
  virtual double DefaultEpochs(double of_method, std::int64_t /*batch_size*/) const {
    return of_method;
  }

  // Returns the sum of f_i(point) over `rows`, and adds the sum of their gradients unless
  // `gradient` is empty. If `touched` is given, only those keys and the free ones are in use.
  virtual double AddGradient(Rows rows, In point, Out gradient, Keys touched) = 0;
  // The same, but sets the gradient to `scale` times the sum.
  virtual double SetGradient(Rows rows, In point, double scale, Out gradient) {
    AsVector(gradient).setZero();
    const double loss = AddGradient(rows, point, gradient, {});
    AsVector(gradient) *= scale;
    return loss;
  }

  // Variance reduction remembers earlier gradients, in the form that is cheapest for the problem.
  // For SVRG: AddGradient on all rows, which leaves a record; and AddGradient less the recorded.
  virtual double RecordGradient(Rows rows, In point, Out sum, Keys touched, Buffer& record) = 0;
  virtual double AddGradientChange(Rows rows, In point, Out sum, Keys touched, In record) = 0;
  // For SAGA: AddGradient less each row's entry in `table`, which the new gradient replaces.
  virtual int entry_size() const = 0;
  virtual double ReplaceGradients(Rows rows, In point, Out sum, Keys touched, Out table) = 0;

  // The sum over `rows` of a lower bound on f_i.
  virtual double LossFloor(Rows /*rows*/) const { return 0; }

  virtual Smoothness RowSmoothness() = 0;
  // Adds the sum over `rows` of M_i direction, where M_i bounds the Hessian of f_i.
  virtual void AddCurvatureBound(Rows rows, In direction, Out sum) = 0;

  // Where keys_per_row is not 0: a sparse matrix whose columns are the keys of each row.
  virtual MatrixView Pattern() const { return {}; }

  // The matrices among a point's coordinates, in their order.
  virtual std::vector<MatrixPlace> Matrices() const { return {}; }

  // Structure beyond gradients, for the methods that are built on it. Null if there is none.
  virtual LinearProblem* linear() { return nullptr; }        // Scores, Hessians and a dual.
  virtual CompositeProblem* composite() { return nullptr; }  // An inner and an outer level.
  virtual NetworkProblem* network() { return nullptr; }      // Layers, and their inputs' scales.
};

}  // namespace unisum
