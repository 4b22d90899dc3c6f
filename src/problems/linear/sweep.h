#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "kernels/matrix_view.h"
#include "support/aligned.h"
#include "support/function_ref.h"
#include "support/vector.h"

namespace unisum {

// One pass over rows with a linear model, shared among threads:
//
//     sum += A' f(A point),     A = the rows, with a column of ones for the intercept.
//
// Gradients, Hessian products and duality gaps differ only in f. Each block of rows is read from
// memory once. Points and sums are (columns + 1) x outputs, the intercept last.
class Sweep {
 public:
  static constexpr std::size_t kBlockRows = 16;

  using Tally = std::array<double, 4>;
  // Turns a block's scores into its slopes, in place, and may add to the thread's tally.
  using BlockMap = FunctionRef<void(Rows block, double* values, Tally& tally)>;

  // Without `intercept`, the intercept's part of a sum is left as it is.
  Sweep(const MatrixView& matrix, int outputs, bool intercept, int threads);

  // An empty `point` skips the scores, and an empty `sum` the accumulation. If `touched` is given,
  // it lists every column that the rows use. Returns the tallies, added in a fixed order.
  Tally Run(Rows rows, In point, Out sum, BlockMap map, Keys touched = {});

  // Makes a BlockMap of map(row, its values, tally).
  static auto RowByRow(int outputs, const auto& map) {
    return [outputs, &map](Rows block, double* values, Tally& tally) {
      for (const Row row : block) {
        map(row, values, tally);
        values += outputs;
      }
    };
  }

  // Cuts each sweep that `work` makes down to its map, which finds the rows' scores in `values` and
  // leaves their slopes there.
  void MapOnly(double* values, FunctionRef<void()> work);

  // Carries on with other rows or columns, keeping the work space.
  void Rebind(const MatrixView& matrix) { matrix_ = matrix; }

  // How many threads are worth waking for so many rows.
  int ThreadsFor(std::int64_t rows) const;

 private:
  struct alignas(64) Workspace {
    Buffer values;
    Buffer sum;  // All zero between runs.
    Tally tally{};
  };

  // The dense kernels want the model output by output, and aligned.
  bool Transposes() const { return !matrix_.sparse(); }
  void RunPart(Rows rows, const double* weights, const double* intercept, double* sum, BlockMap map,
               Workspace& workspace) const;
  void Drain(Buffer& partial, Out sum, Keys touched) const;

  MatrixView matrix_;
  int outputs_;
  bool intercept_;
  std::vector<Workspace> workspaces_;
  Buffer transposed_;
  double* lent_values_ = nullptr;
};

// 0, 1, ..., count - 1.
std::vector<Row> AllRows(std::int64_t count);

// Every row's scores, rows x outputs.
std::vector<double> ScoreRows(const MatrixView& matrix, In point, int outputs, int threads);

}  // namespace unisum
