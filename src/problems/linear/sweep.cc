#include "problems/linear/sweep.h"

#include <algorithm>
#include <numeric>
#include <optional>
#include <utility>

#include "kernels/no_denormals.h"
#include "kernels/row_products.h"
#include "support/threads.h"

namespace unisum {
namespace {

Rows Piece(Rows rows, std::size_t first, std::size_t count) {
  first = std::min(first, rows.size());
  return rows.subspan(first, std::min(count, rows.size() - first));
}

bool CoverTheirRange(Rows rows) {
  if (rows.empty() || rows.back() < rows.front()) return false;
  const std::size_t range = rows.back() - rows.front() + 1;
  return rows.size() <= range && range < 2 * rows.size();
}

}  // namespace

Sweep::Sweep(const MatrixView& matrix, int outputs, bool intercept, int threads)
    : matrix_(matrix), outputs_(outputs), intercept_(intercept), workspaces_(threads) {
  for (Workspace& workspace : workspaces_) {
    workspace.values.resize(kMostBlockRows * outputs);
    workspace.intercept.resize(outputs);
  }
}

int Sweep::ThreadsFor(std::int64_t rows) const {
  constexpr double kRowOverhead = 40;  // A loss costs about as much as this many entries.
  constexpr double kWorkPerThread = 2e4;
  const double entries = static_cast<double>(matrix_.stored_values()) /
                         static_cast<double>(std::max<std::int64_t>(matrix_.rows, 1));
  const double work = static_cast<double>(rows) * (entries + kRowOverhead) * outputs_;
  return static_cast<int>(std::clamp<double>(work / kWorkPerThread, 1, std::ssize(workspaces_)));
}

bool Sweep::InSingle() const { return precision_ == Precision::kSingle && SuitsSingle(matrix_); }

// With one output, a block of dense rows and the next should stay in the second-level cache between
// the two kernels. With more, the products take longer than any fetch.
std::size_t Sweep::BlockRows() const {
  constexpr std::size_t kCachedValues = 20'000;
  constexpr std::size_t kTileRows = 4;
  if (matrix_.sparse() || outputs_ > 1) return kMostBlockRows;
  return std::clamp(kCachedValues / (matrix_.columns + 1) / kTileRows * kTileRows, kTileRows,
                    kMostBlockRows);
}

void Sweep::Transpose(In point, auto& transposed) const {
  const std::int64_t columns = matrix_.columns;
  transposed.resize(columns * outputs_);
  for (int k = 0; k < outputs_; ++k) {
    for (std::int64_t j = 0; j < columns; ++j)
      transposed[k * columns + j] = point[j * outputs_ + k];
  }
}

Sweep::Tally Sweep::Run(Rows rows, In point, Out sum, BlockMap map, Keys touched) {
  if (lent_values_ != nullptr) {
    Tally tally{};
    map(rows, lent_values_, tally);
    return tally;
  }
  // A run's first point has no weights. Looking for one is cheap beside a whole pass.
  weightless_ = !point.empty() && 2 * std::ssize(rows) > matrix_.rows &&
                std::ranges::all_of(point.first(matrix_.columns * outputs_),
                                    [](double weight) { return weight == 0; });
  if (!point.empty() && Transposes())
    InSingle() ? Transpose(point, narrowed_) : Transpose(point, transposed_);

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
    RunPart(Part(rows, thread, threads), point, target, map, workspace);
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

void Sweep::RunPart(Rows rows, In point, double* sum, BlockMap map, Workspace& workspace) const {
  std::optional<NoDenormals> guard;
  if (InSingle()) guard.emplace();
  workspace.tally = {};
  if (!point.empty())
    std::ranges::copy(point.subspan(matrix_.columns * outputs_, outputs_),
                      workspace.intercept.begin());
  // The processor fetches sparse rows by itself, unless half of them are skipped.
  const bool fetches = !matrix_.sparse() || !CoverTheirRange(rows);
  const std::size_t size = BlockRows();
  for (std::size_t first = 0; first < rows.size(); first += size) {
    const Rows block = Piece(rows, first, size);
    // When both kernels run, each fetches half of the next block.
    const Rows next = Piece(rows, first + size, fetches ? size : 0);
    const std::size_t split = sum == nullptr ? size : point.empty() || weightless_ ? 0 : size / 2;
    if (!point.empty()) ScoreBlock(block, Piece(next, 0, split), point, workspace);
    map(block, workspace.values.data(), workspace.tally);
    if (sum != nullptr) AddBlock(block, Piece(next, split, size), sum, workspace);
  }
}

void Sweep::ScoreBlock(Rows block, Rows upcoming, In point, Workspace& workspace) const {
  double* const scores = workspace.values.data();
  if (weightless_) {
    std::fill_n(scores, block.size() * outputs_, 0.0);
  } else if (matrix_.sparse()) {
    SparseScores(matrix_, block, upcoming, point.data(), outputs_, scores);
  } else if (InSingle()) {
    DenseScoresInSingle(matrix_, block, upcoming, narrowed_.data(), outputs_, scores);
  } else {
    DenseScores(matrix_, block, upcoming, transposed_.data(), outputs_, scores);
  }
  const double* const intercept = workspace.intercept.data();
  const std::size_t outputs = outputs_;
  if (outputs == 1) {
    Eigen::ArrayXd::Map(scores, std::ssize(block)) += *intercept;
    return;
  }
  for (std::size_t i = 0; i < block.size(); ++i) {
    for (std::size_t k = 0; k < outputs; ++k) scores[i * outputs + k] += intercept[k];
  }
}

void Sweep::AddBlock(Rows block, Rows upcoming, double* sum, Workspace& workspace) const {
  const double* const slopes = workspace.values.data();
  const Eigen::Index count = std::ssize(block) * outputs_;
  if (InSingle()) {
    workspace.slopes.resize(workspace.values.size());
    Eigen::VectorXf::Map(workspace.slopes.data(), count) = Vector::Map(slopes, count).cast<float>();
    DenseAccumulateInSingle(matrix_, block, upcoming, workspace.slopes.data(), outputs_, sum);
  } else {
    Accumulate(matrix_, block, upcoming, slopes, outputs_, sum);
  }
  if (!intercept_) return;
  double* const total = sum + matrix_.columns * outputs_;
  if (outputs_ == 1) *total += Vector::Map(slopes, count).sum();
  for (int k = 0; outputs_ > 1 && k < outputs_; ++k)
    total[k] += Vector::Map(slopes + k, std::ssize(block), Eigen::InnerStride<>(outputs_)).sum();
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
