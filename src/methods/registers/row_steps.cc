#include "methods/registers/row_steps.h"

#include <algorithm>
#include <type_traits>
#include <utility>

#include "support/threads.h"

namespace unisum {
namespace {

// Loads run ahead of one another, but not of stores. A row's keys differ, so its entries are taken
// in groups whose loads all come first. Calls visit(first entry, the group's size as a constant).
[[gnu::always_inline]] inline void InGroups(std::int64_t at, std::int64_t end, const auto& visit) {
  constexpr int kGroup = 8;
  for (; at + kGroup <= end; at += kGroup) visit(at, std::integral_constant<int, kGroup>());
  for (; at < end; ++at) visit(at, std::integral_constant<int, 1>());
}

// These are always inlined: GCC deletes a call that does nothing but prefetch. Values that are all
// 1 are no array.
template <class Array>
[[gnu::always_inline]] inline void FetchRun(Array array, std::int64_t at, std::int64_t end) {
  if constexpr (std::is_pointer_v<Array>) {
    constexpr std::int64_t kLine = 64 / sizeof(*array);
    for (; at < end + kLine - 1; at += kLine) __builtin_prefetch(array + at);
  }
}

template <int kStride>
[[gnu::always_inline]] inline void FetchCells(const double* cells, const Column* indices,
                                              std::int64_t at, std::int64_t end) {
#pragma GCC unroll 8
  for (; at < end; ++at) __builtin_prefetch(cells + std::size_t{indices[at]} * kStride, 1, 2);
}

}  // namespace

RowSteps::RowSteps(const Context& context, Cells& cells)
    : context_(context),
      problem_(context.linear()),
      matrix_(problem_.matrix()),
      sorted_indices_(problem_.matrix_as_read().indices),
      cells_(cells),
      sampler_(problem_, context.options.method.seed) {
  DivideColumns();
  const std::int64_t batch_size = context.oracle.batch_size();
  std::int64_t longest_row = 0;
  for (std::int64_t row = 0; row < matrix_.rows; ++row)
    longest_row = std::max(longest_row, matrix_.offsets[row + 1] - matrix_.offsets[row]);
  for (Workspace& workspace : workspaces_) {
    workspace.deposited.reserve(std::min(batch_size * longest_row, matrix_.stored_values()));
    workspace.runs.reserve(batch_size);
    workspace.products.reserve(batch_size * kMostLanes);
  }
  slopes_.reserve(batch_size);
}

// The threads get equal shares of a sample of the entries.
void RowSteps::DivideColumns() {
  constexpr double kEntriesPerThread = 2500;  // Fewer are not worth waking one.
  constexpr std::int64_t kSampledEntries = 10'007;
  const double entries = static_cast<double>(context_.oracle.batch_size()) *
                         problem_.traits().keys_per_row / context_.coordinator.comm().size();
  const int most = matrix_.stored_values() > 0 ? problem_.threads() : 1;
  workspaces_.resize(static_cast<int>(std::clamp<double>(entries / kEntriesPerThread, 1, most)));
  std::vector<Column> sample;
  const std::int64_t stride = 1 + matrix_.stored_values() / kSampledEntries;
  for (std::int64_t at = 0; at < matrix_.stored_values(); at += stride)
    sample.push_back(sorted_indices_[at]);
  std::ranges::sort(sample);
  for (std::size_t thread = 1; thread < workspaces_.size(); ++thread)
    workspaces_[thread].first_column = sample[sample.size() * thread / workspaces_.size()];
}

void RowSteps::Prepare() {
  const Batch batch{context_.oracle.effort().batches_drawn, context_.oracle.batch_size()};
  if (std::exchange(prepared_, batch.number) == batch.number) return;
  rows_ = sampler_.DrawInOrder(batch);
  for (const Row row : rows_) problem_.Prefetch(row);
}

// Calls work(the matrix's values, a workspace) on each thread.
void RowSteps::OnThreads(const auto& work) {
  context_.coordinator.Guard([&] {
    InParallel(static_cast<int>(workspaces_.size()), [&](int thread) {
      WithSparseValues(matrix_, [&](auto values) { work(values, workspaces_[thread]); });
    });
  });
}

Rows RowSteps::Score(Oracle::SummandId summand, const Lanes& mix, double intercept) {
  Oracle& oracle = context_.oracle;
  Prepare();
  oracle.effort().rows_visited += oracle.NextBatch().size;
  slopes_.assign(rows_.size(), intercept);
  cells_.Dispatch([&](auto stride, auto has_eras) {
    constexpr int kStride = stride;
    OnThreads([&](auto values, Workspace& own) { ScorePart<kStride, has_eras>(values, own); });
    for (const Workspace& own : workspaces_) {
      for (std::size_t i = 0; i < slopes_.size(); ++i)
        slopes_[i] +=
            Cells::Cell<kStride>::Map(&own.products[i * kStride]).dot(mix.head<kStride>());
    }
  });
  if (!rows_.empty())
    problem_.sweep().MapOnly(slopes_.data(), [&] { oracle.summand(summand)(rows_, {}, {}, {}); });
  return rows_;
}

void RowSteps::FindRun(Run& run, const Workspace& workspace) const {
  const auto first_from = [&](Column column) {
    return std::lower_bound(sorted_indices_ + run.begin, sorted_indices_ + run.end, column) -
           sorted_indices_;
  };
  if (&workspace != &workspaces_.front()) run.begin = first_from(workspace.first_column);
  if (&workspace != &workspaces_.back()) run.end = first_from((&workspace + 1)->first_column);
}

template <int kStride, bool kHasEras>
[[gnu::flatten]] void RowSteps::ScorePart(auto values, Workspace& workspace) const {
  using Cell = Cells::Cell<kStride>;
  const Column* const indices = matrix_.indices;
  const double* const cells = cells_.data();
  const auto count = std::ssize(rows_);
  std::vector<Run>& runs = workspace.runs;
  runs.resize(count);
  workspace.products.resize(count * kStride);
  for (std::int64_t i = 0; i < count; ++i)
    runs[i] = {matrix_.offsets[rows_[i]], matrix_.offsets[rows_[i] + 1]};
  // Each row passes three stages, so that none waits for memory: its indices are fetched; then its
  // cells and values; then it is scored.
  for (std::int64_t i = -4; i < count; ++i) {
    if (i + 4 < count) FetchRun(indices, runs[i + 4].begin, runs[i + 4].end);
    if (0 <= i + 1 && i + 1 < count) {
      Run& run = runs[i + 1];
      FindRun(run, workspace);
      FetchRun(values, run.begin, run.end);
      FetchCells<kStride>(cells, indices, run.begin, run.end);
    }
    if (i < 0) continue;
    const auto term = [&](std::int64_t at) -> Cell {
      return static_cast<double>(values[at]) * cells_.Current<kStride, kHasEras>(indices[at]);
    };
    Cell sum = Cell::Zero();
    auto [at, end] = runs[i];
    for (; at + 4 <= end; at += 4) sum += (term(at) + term(at + 1)) + (term(at + 2) + term(at + 3));
    for (; at < end; ++at) sum += term(at);
    Cell::Map(&workspace.products[i * kStride]) = sum;
  }
}

double RowSteps::free_sum() const {
  return problem_.has_intercept() ? AsVector(std::span(slopes_)).sum() : 0;
}

void RowSteps::Add(const Lanes& shares) {
  OnThreads([&](auto values, const Workspace& own) {
    cells_.stride() == 1 ? AddPart<1>(values, shares, cells_.data(), own)
                         : AddPart<2>(values, shares, cells_.data(), own);
  });
}

void RowSteps::AddTo(Out sum) {
  OnThreads([&](auto values, const Workspace& own) {
    AddPart<1>(values, Lanes::Ones(), sum.data(), own);
  });
}

template <int kStride>
void RowSteps::AddPart(auto values, const Lanes& shares, double* cells,
                       const Workspace& workspace) const {
  using Cell = Cells::Cell<kStride>;
  const Column* const indices = matrix_.indices;
  const std::vector<Run>& runs = workspace.runs;
  // The rows last scored are the likeliest to be in cache.
  for (std::int64_t i = std::ssize(runs) - 1; i >= 0; --i) {
    if (i >= 3) FetchRun(indices, runs[i - 3].begin, runs[i - 3].end);
    if (i >= 1) {
      FetchRun(values, runs[i - 1].begin, runs[i - 1].end);
      FetchCells<kStride>(cells, indices, runs[i - 1].begin, runs[i - 1].end);
    }
    if (slopes_[i] == 0) continue;
    const Cell change = slopes_[i] * shares.head<kStride>();
    InGroups(runs[i].begin, runs[i].end, [&](std::int64_t at, auto size) {
      constexpr int kSize = size;
      double* places[kSize];
      Cell totals[kSize];
#pragma GCC unroll 8
      for (int k = 0; k < kSize; ++k) {
        places[k] = cells + std::size_t{indices[at + k]} * kStride;
        totals[k] = Cell::Map(places[k]) + static_cast<double>(values[at + k]) * change;
      }
#pragma GCC unroll 8
      for (int k = 0; k < kSize; ++k) Cell::Map(places[k]) = totals[k];
    });
  }
}

Lanes RowSteps::Products() const {
  Lanes products = Lanes::Zero();
  const int stride = cells_.stride();
  for (const Workspace& own : workspaces_) {
    for (std::size_t i = 0; i < slopes_.size(); ++i) {
      for (int k = 0; k < stride; ++k) products[k] += slopes_[i] * own.products[i * stride + k];
    }
  }
  return products;
}

double RowSteps::Deposit(int lane) {
  OnThreads([&](auto values, Workspace& own) { DepositPart(values, lane, own); });
  double squares = 0;
  for (const Workspace& own : workspaces_) squares += own.squares;
  return squares;
}

void RowSteps::DepositPart(auto values, int lane, Workspace& workspace) const {
  const Column* const indices = matrix_.indices;
  double* const sums = cells_.data() + lane;
  const std::size_t stride = cells_.stride();
  double squares = 0;
  for (std::int64_t i = std::ssize(slopes_) - 1; i >= 0; --i) {
    const double slope = slopes_[i];
    if (slope == 0) continue;
    const auto [begin, end] = workspace.runs[i];
    workspace.deposited.insert(workspace.deposited.end(), indices + begin, indices + end);
    InGroups(begin, end, [&](std::int64_t at, auto size) {
      constexpr int kSize = size;
      double* places[kSize];
      double totals[kSize];
      double growth = 0;
#pragma GCC unroll 8
      for (int k = 0; k < kSize; ++k) {
        places[k] = sums + indices[at + k] * stride;
        const double change = slope * values[at + k];
        totals[k] = *places[k] + change;
        growth += change * (*places[k] + totals[k]);
      }
      squares += growth;
#pragma GCC unroll 8
      for (int k = 0; k < kSize; ++k) *places[k] = totals[k];
    });
  }
  workspace.squares = squares;
}

void RowSteps::Spread(int lane, const Lanes& shares) {
  InParallel(static_cast<int>(workspaces_.size()), [&](int thread) {
    cells_.Spread(workspaces_[thread].deposited, lane, shares, /*threads=*/1);
    workspaces_[thread].deposited.clear();
  });
}

}  // namespace unisum
