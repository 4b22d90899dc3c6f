#pragma once

#include <string>
#include <vector>

#include "kernels/packed_matrix.h"
#include "problems/network/layers.h"
#include "support/function_ref.h"
#include "support/vector.h"

namespace unisum {

Activation ActivationNamed(const std::string& name);  // "relu" or "elu"

// Passes rows through fully connected layers, and slopes back, in single precision. Threads share
// out the rows on the way, and then the weights for their gradient. No sum is split among them, so
// their number does not change the result.
class Network {
 public:
  // Returns the loss of the i-th row of a pass, and turns its scores into slopes.
  using RowMap = FunctionRef<double(std::int64_t i, double* values)>;

  // Where a pass leaves the sum over rows of J' slopes, with J the Jacobian of the scores.
  struct Sum {
    Out values;          // If it is empty, there is no way back.
    bool adds = true;    // Or else overwrites.
    bool biases = true;  // Or else their part is 0.
  };

  Network(const MatrixView& matrix, const Layers& layers, Activation activation, int threads);

  static double Bytes(const Layers& layers);  // Of work space, roughly.

  const MatrixView& matrix() const { return matrix_; }

  // Returns the sum of the losses.
  double Pass(Rows rows, In point, RowMap map, Sum sum);

  // rows x outputs
  std::vector<double> Scores(Rows rows, In point);

 private:
  // A layer's parameters, and what it made of a block of rows.
  struct Stage {
    Layer layer;
    PackedMatrix weights;     // Unless it takes sparse rows.
    PackedMatrix transposed;  // Unless it is the first.
    PackedMatrix bias;
    PackedMatrix values;
    PackedMatrix slopes;  // With respect to its values before the activation.
  };

  int ThreadsFor(std::int64_t rows) const;
  void Load(In point, bool goes_back, int thread, int threads);
  void Forward(Rows block, Range rows, In point);
  void Judge(Range rows, std::int64_t first, RowMap map);
  void Backward(Range rows);
  void Collect(Rows block, const Sum& sum, int thread, int threads);
  void CollectSparse(Rows block, const Sum& sum);
  const PackedMatrix& InputsOf(std::size_t depth) const;
  bool TakesSparseRows(std::size_t depth) const { return depth == 0 && matrix_.sparse(); }

  MatrixView matrix_;
  Activation activation_;
  int threads_;
  double work_per_row_;
  std::vector<Stage> stages_;
  PackedMatrix dense_rows_;
  PackedMatrix ones_;  // A column: the input that a bias multiplies.
  Buffer spread_;      // The first layer's values or slopes, for the sparse kernels.
  Buffer scores_;
  Buffer losses_;
};

}  // namespace unisum
