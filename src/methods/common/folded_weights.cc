#include "methods/common/folded_weights.h"

#include <algorithm>
#include <type_traits>

#include "support/threads.h"

namespace unisum {
namespace {

// Loads run ahead of one another, but not of stores, so entries are taken in groups.
constexpr int kGroup = 8;

}  // namespace

FoldedWeights::FoldedWeights(const LinearProblem& problem, bool paired, std::int64_t batch_size)
    : matrix_(problem.matrix()),
      sorted_indices_(problem.matrix_as_read().indices),
      width_(paired ? 2 : 1),
      cells_(matrix_.columns * width_) {
  constexpr double kEntriesPerThread = 2500;
  const double entries = static_cast<double>(batch_size) * problem.traits().keys_per_row;
  workspaces_.resize(
      static_cast<int>(std::clamp<double>(entries / kEntriesPerThread, 1, problem.threads())));
  // The threads get equal shares of a sample of the entries.
  std::vector<Column> sample;
  const std::int64_t stride = 1 + matrix_.stored_values() / 10007;
  for (std::int64_t at = 0; at < matrix_.stored_values(); at += stride)
    sample.push_back(sorted_indices_[at]);
  std::ranges::sort(sample);
  for (std::size_t thread = 1; thread < workspaces_.size(); ++thread) {
    workspaces_[thread].first_column = sample[sample.size() * thread / workspaces_.size()];
  }
}

void FoldedWeights::Load(const Vector& weights, const Vector& companions) {
  for (std::int64_t j = 0; j < matrix_.columns; ++j) {
    cells_[j * width_] = weights[j];
    if (width_ == 2) cells_[2 * j + 1] = companions[j];
  }
}

void FoldedWeights::Unload(Vector& weights, Vector& companions) const {
  for (std::int64_t j = 0; j < matrix_.columns; ++j) {
    weights[j] = cells_[j * width_];
    if (width_ == 2) companions[j] = cells_[2 * j + 1];
  }
}

void FoldedWeights::Score(Rows rows, Pair mix, Out scores) {
  InParallel(static_cast<int>(workspaces_.size()), [&](int thread) {
    WithSparseValues(matrix_, [&](auto values) {
      width_ == 1 ? ScorePart<1>(values, rows, mix, workspaces_[thread])
                  : ScorePart<2>(values, rows, mix, workspaces_[thread]);
    });
  });
  AsVector(scores).setZero();
  for (const Workspace& workspace : workspaces_)
    AsVector(scores) += AsVector(std::span(workspace.scores));
}

void FoldedWeights::Add(In slopes, Pair shares) {
  InParallel(static_cast<int>(workspaces_.size()), [&](int thread) {
    WithSparseValues(matrix_, [&](auto values) {
      width_ == 1 ? AddPart<1>(values, slopes, shares, workspaces_[thread])
                  : AddPart<2>(values, slopes, shares, workspaces_[thread]);
    });
  });
}

template <int kWidth, class Values>
void FoldedWeights::ScorePart(Values values, Rows rows, Pair mix, Workspace& workspace) const {
  const Column* const indices = matrix_.indices;
  const double* const cells = cells_.data();
  const auto count = std::ssize(rows);
  workspace.runs.resize(count);
  workspace.scores.resize(count);
  for (std::int64_t i = 0; i < count; ++i)
    workspace.runs[i] = {matrix_.offsets[rows[i]], matrix_.offsets[rows[i] + 1]};
  // Each row passes three stages, so that none waits for memory: its indices are fetched; then its
  // cells and values; then it is scored.
  for (std::int64_t i = -4; i < count; ++i) {
    if (i + 4 < count) {
      for (std::int64_t at = workspace.runs[i + 4].begin; at < workspace.runs[i + 4].end + 15;
           at += 16)
        __builtin_prefetch(indices + at);
    }
    if (0 <= i + 1 && i + 1 < count) {
      Run& run = workspace.runs[i + 1];
      const auto first_from = [&](Column column) {
        return std::lower_bound(sorted_indices_ + run.begin, sorted_indices_ + run.end, column) -
               sorted_indices_;
      };
      if (&workspace != &workspaces_.front()) run.begin = first_from(workspace.first_column);
      if (&workspace != &workspaces_.back()) run.end = first_from((&workspace + 1)->first_column);
      if constexpr (std::is_pointer_v<Values>) {
        for (std::int64_t at = run.begin; at < run.end + 7; at += 8)
          __builtin_prefetch(values + at);
      }
#pragma GCC unroll 8
      for (std::int64_t at = run.begin; at < run.end; ++at)
        __builtin_prefetch(cells + std::size_t{indices[at]} * kWidth, 1, 2);
    }
    if (i < 0) continue;
    using Cell = Eigen::Array<double, kWidth, 1>;
    const auto term = [&](std::int64_t at) -> Cell {
      return static_cast<double>(values[at]) * Cell::Map(cells + std::size_t{indices[at]} * kWidth);
    };
    Cell sum = Cell::Zero();
    auto [at, end] = workspace.runs[i];
    for (; at + 4 <= end; at += 4) sum += (term(at) + term(at + 1)) + (term(at + 2) + term(at + 3));
    for (; at < end; ++at) sum += term(at);
    workspace.scores[i] = (sum * Cell::Map(mix.data())).sum();
  }
}

template <int kWidth, class Values>
void FoldedWeights::AddPart(Values values, In slopes, Pair shares, const Workspace& workspace) {
  using Cell = Eigen::Array<double, kWidth, 1>;
  const Column* const indices = matrix_.indices;
  double* const cells = cells_.data();
  // The rows last scored are the likeliest to be in cache.
  for (std::int64_t i = std::ssize(slopes) - 1; i >= 0; --i) {
    if (slopes[i] == 0) continue;
    const Cell change = slopes[i] * Cell::Map(shares.data());
    auto [at, end] = workspace.runs[i];
    for (; at + kGroup <= end; at += kGroup) {
      double* places[kGroup];
      Cell totals[kGroup];
#pragma GCC unroll 8
      for (int k = 0; k < kGroup; ++k) {
        places[k] = cells + std::size_t{indices[at + k]} * kWidth;
        totals[k] = Cell::Map(places[k]) + static_cast<double>(values[at + k]) * change;
      }
#pragma GCC unroll 8
      for (int k = 0; k < kGroup; ++k) Cell::Map(places[k]) = totals[k];
    }
    for (; at < end; ++at)
      Cell::Map(cells + std::size_t{indices[at]} * kWidth) +=
          static_cast<double>(values[at]) * change;
  }
}

}  // namespace unisum
