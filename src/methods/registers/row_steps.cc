#include "methods/registers/row_steps.h"

#include <algorithm>
#include <array>
#include <bit>
#include <numeric>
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

// Of +0 alone, which a sum is until it is touched. One comparison of integers is the cheapest.
bool IsUntouched(double sum) { return std::bit_cast<std::uint64_t>(sum) == 0; }

// Calls visit(key, value), and fetches the keys' cells a little before.
void ForEachSum(Keys keys, In values, const double* cells, std::size_t stride, const auto& visit) {
  constexpr std::size_t kKeysAhead = 16;
  for (std::size_t i = 0; i < keys.size(); ++i) {
    __builtin_prefetch(cells + keys[std::min(i + kKeysAhead, keys.size() - 1)] * stride);
    visit(keys[i], values[i]);
  }
}

}  // namespace

RowSteps::RowSteps(const Context& context, Cells& cells, KeySwap* swap)
    : context_(context),
      problem_(context.linear()),
      matrix_(problem_.matrix()),
      sorted_indices_(problem_.matrix_as_read().indices),
      cells_(cells),
      swap_(swap),
      sampler_(problem_, context.options.method.seed) {
  DivideColumns();
  const std::int64_t batch_size = context.oracle.batch_size();
  std::int64_t longest_row = 0;
  for (std::int64_t row = 0; row < matrix_.rows; ++row)
    longest_row = std::max(longest_row, matrix_.offsets[row + 1] - matrix_.offsets[row]);
  const std::int64_t most_entries = std::min(batch_size * longest_row, matrix_.stored_values());
  for (Workspace& workspace : workspaces_) {
    workspace.touched = Pages<Column>(most_entries + 1);
    workspace.runs.reserve(batch_size);
    workspace.products.reserve(batch_size * kMostLanes);
  }
  slopes_.reserve(batch_size);
  if (swap != nullptr) {
    const std::int64_t received = std::int64_t{swap->shared()} * context.coordinator.comm().size();
    shared_keys_ = Pages<Column>(std::max(most_entries, received) + 1);
  }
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

// Draws a batch's rows, and starts to fetch them.
void RowSteps::Prepare(Batch batch) {
  if (std::exchange(prepared_, batch.number) == batch.number) return;
  rows_ = sampler_.Draw(batch);
  for (const Row row : rows_) problem_.Prefetch(row);
}

void RowSteps::PrepareNext() {
  Prepare({context_.oracle.effort().batches_drawn, context_.oracle.batch_size()});
}

// Calls work(the matrix's values, a workspace) on each thread.
void RowSteps::OnThreads(const auto& work) {
  context_.coordinator.Guard([&] {
    InParallel(static_cast<int>(workspaces_.size()), [&](int thread) {
      WithSparseValues(matrix_, [&](auto values) { work(values, workspaces_[thread]); });
    });
  });
}

void RowSteps::Score(Oracle::SummandId summand, const Lanes& mix, double intercept) {
  Oracle& oracle = context_.oracle;
  const Batch batch = oracle.NextBatch();
  oracle.effort().rows_visited += batch.size;
  if (swap_ == nullptr) context_.coordinator.NoteStop();
  Prepare(batch);
  slopes_.assign(rows_.size(), intercept);
  cells_.Dispatch([&](auto stride, auto has_eras) {
    constexpr int kStride = stride;
    OnThreads([&](auto values, Workspace& own) { ScorePart<kStride, has_eras>(values, own); });
    for (const Workspace& workspace : workspaces_) {
      for (std::size_t i = 0; i < slopes_.size(); ++i)
        slopes_[i] += Cells::Cell<kStride>::Map(&workspace.products[i * kStride])
                          .dot(mix.head<kStride>());
    }
  });
  if (rows_.empty()) return;
  problem_.sweep().MapOnly(slopes_.data(), [&] { oracle.summand(summand)(rows_, {}, {}, {}); });
  AsVector(std::span(slopes_)) *= 1 / static_cast<double>(batch.size);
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
void RowSteps::ScorePart(auto values, Workspace& workspace) const {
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
    if (i + 4 < count) {
      for (std::int64_t at = runs[i + 4].begin; at < runs[i + 4].end + 15; at += 16)
        __builtin_prefetch(indices + at);
    }
    if (0 <= i + 1 && i + 1 < count) {
      Run& run = runs[i + 1];
      FindRun(run, workspace);
      if constexpr (std::is_pointer_v<decltype(values)>) {
        for (std::int64_t at = run.begin; at < run.end + 7; at += 8)
          __builtin_prefetch(values + at);
      }
#pragma GCC unroll 8
      for (std::int64_t at = run.begin; at < run.end; ++at)
        __builtin_prefetch(cells + std::size_t{indices[at]} * kStride, 1, 2);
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

double RowSteps::Add(const Lanes& shares) {
  double intercept = std::reduce(slopes_.begin(), slopes_.end());
  cells_.Dispatch([&](auto stride, auto /*has_eras*/) {
    constexpr int kStride = stride;
    if constexpr (kStride <= 2) {
      if (swap_ == nullptr) {
        OnThreads([&](auto values, Workspace& own) { AddPart<kStride, false>(values, shares, own); });
        return PrepareNext();
      }
      outbox_.resize(std::size_t{swap_->shared()} * kStride);
      OnThreads([&](auto values, Workspace& own) { AddPart<kStride, true>(values, shares, own); });
      for (Workspace& own : workspaces_)
        swap_->Offer(own.touched.first(std::exchange(own.count, 0)), outbox_.data(), kStride);
      swap_->Send({&intercept, 1});
      PrepareNext();
      const Cells::Cell<kStride> change = shares.head<kStride>();
      double* const cells = cells_.data();
      swap_->Receive({&intercept, 1}, [&](Keys keys, In sums) {
        ForEachSum(keys, sums, cells, kStride, [&](std::size_t key, double sum) {
          Cells::Cell<kStride>::Map(cells + key * kStride) += sum * change;
        });
      });
    }
  });
  return intercept;
}

// A shared key's sum goes to the outbox. Tables choose the place, as a branch would be mispredicted.
template <int kStride, bool kSwaps>
void RowSteps::AddPart(auto values, const Lanes& shares, Workspace& workspace) {
  using Cell = Cells::Cell<kStride>;
  const Column* const indices = matrix_.indices;
  const Column shared = kSwaps ? swap_->shared() : 0;
  double* const bases[2] = {cells_.data(), outbox_.data()};
  Column* touched = workspace.touched.data();
  // The rows last scored are the likeliest to be in cache.
  for (std::int64_t i = std::ssize(slopes_) - 1; i >= 0; --i) {
    if (slopes_[i] == 0) continue;
    const Cell changes[2] = {slopes_[i] * shares.head<kStride>(), slopes_[i] * Cell::Unit(0)};
    InGroups(workspace.runs[i].begin, workspace.runs[i].end, [&](std::int64_t at, auto size) {
      constexpr int kSize = size;
      Column keys[kSize];
      double* places[kSize];
      Cell totals[kSize];
      int fresh[kSize];
#pragma GCC unroll 8
      for (int k = 0; k < kSize; ++k) {
        keys[k] = indices[at + k];
        const int is_shared = keys[k] < shared ? 1 : 0;
        places[k] = bases[is_shared] + std::size_t{keys[k]} * kStride;
        fresh[k] = is_shared & (IsUntouched(*places[k]) ? 1 : 0);
        totals[k] = Cell::Map(places[k]) + static_cast<double>(values[at + k]) * changes[is_shared];
      }
#pragma GCC unroll 8
      for (int k = 0; k < kSize; ++k) {
        Cell::Map(places[k]) = totals[k];
        if (kSwaps) *std::exchange(touched, touched + fresh[k]) = keys[k];
      }
    });
  }
  workspace.count = touched - workspace.touched.data();
}

double RowSteps::Deposit(int lane, GradientSums& sums) {
  OnThreads([&](auto values, Workspace& own) { DepositPart(values, lane, own); });
  // The products, and then the intercept's part.
  std::array<double, kMostLanes + 1> totals{};
  totals.back() = std::reduce(slopes_.begin(), slopes_.end());
  const std::size_t stride = cells_.stride();
  sums.squares = 0;
  for (const Workspace& workspace : workspaces_) {
    sums.squares += workspace.squares;
    for (std::size_t i = 0; i < slopes_.size(); ++i) {
      for (std::size_t k = 0; k < stride; ++k)
        totals[k] += slopes_[i] * workspace.products[i * stride + k];
    }
  }
  if (swap_ != nullptr) SwapDeposits(lane, totals, sums.squares);
  PrepareNext();
  sums.products = Lanes::Map(totals.data());
  return totals.back();
}

void RowSteps::DepositPart(auto values, int lane, Workspace& workspace) {
  const Column* const indices = matrix_.indices;
  double* const sums = cells_.data() + lane;
  const std::size_t stride = cells_.stride();
  Column* touched = workspace.touched.data();
  double squares = 0;
  for (std::int64_t i = std::ssize(slopes_) - 1; i >= 0; --i) {
    const double slope = slopes_[i];
    if (slope == 0) continue;
    InGroups(workspace.runs[i].begin, workspace.runs[i].end, [&](std::int64_t at, auto size) {
      constexpr int kSize = size;
      Column keys[kSize];
      double before[kSize];
      double after[kSize];
      double growth = 0;
#pragma GCC unroll 8
      for (int k = 0; k < kSize; ++k) {
        before[k] = sums[(keys[k] = indices[at + k]) * stride];
        const double change = slope * values[at + k];
        after[k] = before[k] + change;
        growth += change * (before[k] + after[k]);
      }
      squares += growth;
#pragma GCC unroll 8
      for (int k = 0; k < kSize; ++k) {
        sums[keys[k] * stride] = after[k];
        *std::exchange(touched, touched + (IsUntouched(before[k]) ? 1 : 0)) = keys[k];
      }
    });
  }
  workspace.count = touched - workspace.touched.data();
  workspace.squares = squares;
}

// The shared keys leave the threads' lists for one of their own, and their owners count them.
void RowSteps::SwapDeposits(int lane, Out totals, double& squares) {
  double* const sums = cells_.data() + lane;
  const std::size_t stride = cells_.stride();
  const Column shared = swap_->shared();
  for (Workspace& workspace : workspaces_) {
    std::size_t offered = 0;
    std::size_t kept = 0;
    for (const Column key : workspace.touched.first(workspace.count)) {
      shared_keys_[offered] = workspace.touched[kept] = key;
      offered += key < shared ? 1 : 0;
      kept += key < shared ? 0 : 1;
    }
    workspace.count = kept;
    swap_->Offer(shared_keys_.first(offered), sums, cells_.stride());
  }
  squares -= AsVector(swap_->offered()).squaredNorm();
  swap_->Send(totals);
  PrepareNext();
  swap_->Receive(totals, [&](Keys keys, In values) {
    std::size_t count = shared_count_;
    double growth = 0;
    ForEachSum(keys, values, sums, stride, [&](Column key, double change) {
      const double before = std::exchange(sums[key * stride], sums[key * stride] + change);
      growth += swap_->share(key) * change * (2 * before + change);
      shared_keys_[count] = key;
      count += IsUntouched(before) ? 1 : 0;
    });
    shared_count_ = count;
    squares += growth;
  });
  squares = context_.space.Total(squares);
}

void RowSteps::Spread(int lane, const Lanes& shares) {
  const int threads = static_cast<int>(workspaces_.size());
  InParallel(threads, [&](int thread) {
    Workspace& own = workspaces_[thread];
    cells_.Spread({}, own.touched.first(std::exchange(own.count, 0)), lane, shares);
  });
  cells_.Spread({}, shared_keys_.first(std::exchange(shared_count_, 0)), lane, shares);
}

}  // namespace unisum
