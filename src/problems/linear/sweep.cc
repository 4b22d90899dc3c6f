#include "problems/linear/sweep.h"

#include <algorithm>
#include <numeric>
#include <utility>

#include "kernels/row_products.h"
#include "support/threads.h"

namespace unisum {
namespace {

Rows Piece(Rows rows, std::size_t first, std::size_t count) {
  first = std::min(first, rows.size());
  return rows.subspan(first, std::min(count, rows.size() - first));
}

}  // namespace

Sweep::Sweep(const MatrixView& matrix, int outputs, bool intercept, int threads)
    : matrix_(matrix), outputs_(outputs), intercept_(intercept), workspaces_(threads) {
  for (Workspace& workspace : workspaces_) workspace.values.resize((kBlockRows + 1) * outputs);
}

int Sweep::ThreadsFor(std::int64_t rows) const {
  constexpr double kRowOverhead = 40;  // A loss costs about as much as this many entries.
  constexpr double kWorkPerThread = 2e4;
  const double entries = static_cast<double>(matrix_.stored_values()) /
                         static_cast<double>(std::max<std::int64_t>(matrix_.rows, 1));
  const double work = static_cast<double>(rows) * (entries + kRowOverhead) * outputs_;
  return static_cast<int>(std::clamp<double>(work / kWorkPerThread, 1, std::ssize(workspaces_)));
}

Sweep::Tally Sweep::Run(Rows rows, In point, Out sum, BlockMap map, Keys touched) {
  if (lent_values_ != nullptr) {
    Tally tally{};
    map(rows, lent_values_, tally);
    return tally;
  }
  const std::int64_t columns = matrix_.columns;
  const double* weights = point.empty() ? nullptr : point.data();
  const double* intercept = point.empty() ? nullptr : weights + columns * outputs_;
  if (weights != nullptr && Transposes()) {
    transposed_.resize(columns * outputs_);
    for (std::int64_t j = 0; j < columns; ++j) {
      for (int k = 0; k < outputs_; ++k) transposed_[k * columns + j] = point[j * outputs_ + k];
    }
    weights = transposed_.data();
  }

  const int threads = ThreadsFor(std::ssize(rows));
  // The first thread adds straight into the sum if the layouts agree.
  const int first_partial = sum.empty() ? threads : Transposes() ? 0 : 1;
  InParallel(threads, [&](int thread) {
    Workspace& workspace = workspaces_[thread];
    double* target = sum.empty() ? nullptr : sum.data();
    if (thread >= first_partial) {
      if (workspace.sum.size() < sum.size()) workspace.sum.resize(sum.size());
      target = workspace.sum.data();
    }
    RunPart(Part(rows, thread, threads), weights, intercept, target, map, workspace);
  });

  Tally total{};
  for (int thread = 0; thread < threads; ++thread) {
    if (thread >= first_partial) Drain(workspaces_[thread].sum, sum, touched);
    for (std::size_t i = 0; i < total.size(); ++i) total[i] += workspaces_[thread].tally[i];
  }
  return total;
}

void Sweep::MapOnly(double* values, FunctionRef<void()> work) {
  lent_values_ = values;
  work();
  lent_values_ = nullptr;
}

void Sweep::RunPart(Rows rows, const double* weights, const double* intercept, double* sum,
                    BlockMap map, Workspace& workspace) const {
  double* const values = workspace.values.data();
  const std::size_t outputs = outputs_;
  workspace.tally = {};
  // The point's last cache line may hold the first keys of a sum, which another thread writes.
  if (intercept != nullptr)
    intercept = std::copy_n(intercept, outputs, values + kBlockRows * outputs) - outputs;
  for (std::size_t first = 0; first < rows.size(); first += kBlockRows) {
    const Rows block = Piece(rows, first, kBlockRows);
    // When both kernels run, each fetches half of the next block.
    const Rows next = Piece(rows, first + kBlockRows, kBlockRows);
    const std::size_t split = sum == nullptr         ? kBlockRows
                              : intercept == nullptr ? 0
                                                     : kBlockRows / 2;
    if (intercept != nullptr)  // With no features, there is a point but there are no weights.
      Scores(matrix_, block, Piece(next, 0, split), weights, intercept, outputs_, values);
    map(block, values, workspace.tally);
    if (sum == nullptr) continue;
    Accumulate(matrix_, block, Piece(next, split, kBlockRows), values, outputs_, sum);
    if (!intercept_) continue;
    double* const intercept_sum = sum + matrix_.columns * outputs_;
    for (std::size_t i = 0; i < block.size(); ++i) {
      for (std::size_t k = 0; k < outputs; ++k) intercept_sum[k] += values[i * outputs + k];
    }
  }
}

void Sweep::Drain(Buffer& partial, Out sum, Keys touched) const {
  const std::int64_t columns = matrix_.columns;
  const auto move = [&](std::int64_t to, std::int64_t from) {
    sum[to] += std::exchange(partial[from], 0.0);
  };
  if (Transposes()) {
    for (std::int64_t j = 0; j < columns; ++j) {
      for (int k = 0; k < outputs_; ++k) move(j * outputs_ + k, k * columns + j);
    }
  } else if (touched.empty()) {
    InParts(columns * outputs_, static_cast<int>(workspaces_.size()), [&](Range part) {
      for (std::int64_t i = part.begin; i < part.end; ++i) move(i, i);
    });
  } else {
    for (const std::int64_t j : touched) {
      for (int k = 0; k < outputs_; ++k) move(j * outputs_ + k, j * outputs_ + k);
    }
  }
  for (int k = 0; k < outputs_; ++k) move(columns * outputs_ + k, columns * outputs_ + k);
}

std::vector<Row> AllRows(std::int64_t count) {
  std::vector<Row> rows(count);
  std::iota(rows.begin(), rows.end(), Row{0});
  return rows;
}

std::vector<double> ScoreRows(const MatrixView& matrix, In point, int outputs, int threads) {
  std::vector<double> scores(matrix.rows * outputs);
  Sweep(matrix, outputs, true, threads)
      .Run(AllRows(matrix.rows), point, {}, [&](Rows block, double* values, Sweep::Tally&) {
        std::copy_n(values, block.size() * outputs, &scores[std::size_t{block[0]} * outputs]);
      });
  return scores;
}

}  // namespace unisum
