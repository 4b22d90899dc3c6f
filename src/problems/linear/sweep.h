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
  using Tally = std::array<double, 4>;
  // Turns a block's scores into its slopes, in place, and may add to the thread's tally.
  using BlockMap = FunctionRef<void(Rows block, double* values, Tally& tally)>;

  // Without `intercept`, the intercept's part of a sum is left as it is.
  Sweep(const MatrixView& matrix, int outputs, bool intercept, int threads);

  // An empty `point` skips the scores, and an empty `sum` the accumulation. If `touched` is given,
  // it lists every column that the rows use. Returns the tallies, added in a fixed order.
  Tally Run(Rows rows, In point, Out sum, BlockMap map, Keys touched = {});

  // Of later runs. It is double all the same where single would be no faster.
  void SetPrecision(Precision precision) { precision_ = precision; }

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
    Buffer intercept;  // The point's own may share a cache line with a sum that a thread writes.
    std::vector<float> slopes;  // In single precision.
    Buffer sum;                 // All zero between runs.
    Tally tally{};
  };

  // The dense kernels want the model output by output, and aligned.
  bool Transposes() const { return !matrix_.sparse(); }
  bool InSingle() const;
  std::size_t BlockRows() const;
  void Transpose(In point, auto& transposed) const;
  void RunPart(Rows rows, In point, double* sum, BlockMap map, Workspace& workspace) const;
  void ScoreBlock(Rows block, Rows upcoming, In point, Workspace& workspace) const;
  void AddBlock(Rows block, Rows upcoming, double* sum, Workspace& workspace) const;
  void Drain(Buffer& partial, Out sum, Keys touched) const;

  MatrixView matrix_;
  int outputs_;
  bool intercept_;
  std::vector<Workspace> workspaces_;
  Precision precision_ = Precision::kDouble;
  bool weightless_ = false;  // Whether the point of this run is 0 but for its intercept.
  Buffer transposed_;
  std::vector<float, AlignedAllocator<float>> narrowed_;  // The same in single precision.
  double* lent_values_ = nullptr;
};

// Of rows that are increasing.
inline bool AreConsecutive(Rows rows) {
  return !rows.empty() && rows.back() - rows.front() + 1 == rows.size();
}

// 0, 1, ..., count - 1.
std::vector<Row> AllRows(std::int64_t count);

// Every row's scores, rows x outputs.
std::vector<double> ScoreRows(const MatrixView& matrix, In point, int outputs, int threads);

}  // namespace unisum
