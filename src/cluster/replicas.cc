#include "cluster/replicas.h"

#include <algorithm>

#include "support/threads.h"

namespace unisum {

Replicas::Replicas(Team& team, const Problem& problem, int threads)
    : team_(team), problem_(problem), copies_(threads) {
  const Outline& outline = problem.outline();
  const auto keys = static_cast<double>(outline.shape.keys);
  const bool sparse = outline.keys_per_row > 0;
  const double entries = static_cast<double>(outline.rows) * (sparse ? outline.keys_per_row : keys);
  // Merging a key takes about as long as stepping on this many entries, times the share of the
  // time that merging may take.
  const double entries_per_key = (team.hosts() > 1 ? 16 : 1) * 10;
  const double affordable_keys = entries / copies() / entries_per_key;
  // More copies drift apart sooner.
  const double wanted =
      std::min(3.0 * copies(), std::max(static_cast<double>(outline.rows) / copies() / 16, 1.0));
  const double merges = std::clamp(affordable_keys / keys, 1.0, wanted);
  merges_per_epoch_ = static_cast<int>(merges);
  if (!sparse || copies() == 1) return;
  busy_merges_per_merge_ = static_cast<int>(wanted / merges_per_epoch_);
  // However slow the link, these merges add only a fifth to the full one that each epoch needs.
  busy_key_count_ =
      static_cast<std::int64_t>(std::max(std::max(affordable_keys, keys) / wanted / 5, 1000.0));
}

void Replicas::Load(In model) {
  InParallel(threads(), [&](int thread) { copies_[thread].assign(model.begin(), model.end()); });
  if (!factors_.empty()) merged_.assign(model.begin(), model.end());
  if (busy_merges_per_merge_ > 1 && busy_.empty()) FindBusyKeys();
}

// If the copies together correct an error x times over, they converge for x < 2. With the factor f
// that becomes m (1 - exp(-f x / m)) / f for m copies, which f = 1 + (m - 1)(1 - 2 / x) keeps
// below 2.
void Replicas::Ease(In loads) {
  constexpr double kHarmless = 2;
  const std::int64_t stages = std::clamp<std::int64_t>(problem_.outline().rows / copies() / 16, 1,
                                                       std::clamp(copies(), 12, 64));
  busy_merges_per_merge_ = static_cast<int>(std::max<std::int64_t>(stages / merges_per_epoch_, 1));
  busy_key_count_ = std::max<std::int64_t>(std::ssize(loads) / 16, 1000);
  std::vector<double> per_merge(loads.begin(), loads.end());
  std::vector<std::pair<double, std::int64_t>> ranked;
  for (std::int64_t key = 0; key < std::ssize(loads); ++key) {
    if ((per_merge[key] /= merges_per_epoch_) > kHarmless) ranked.emplace_back(-loads[key], key);
  }
  SetBusyKeys(std::move(ranked));
  const int width = problem_.outline().shape.width;
  for (const std::int64_t j : busy_) {
    if (j % width == 0 && j / width < std::ssize(loads))
      per_merge[j / width] /= busy_merges_per_merge_;
  }
  factors_.clear();
  for (const double load : per_merge) {
    factors_.push_back(
        static_cast<float>(1 + (copies() - 1) * (load > kHarmless ? 1 - kHarmless / load : 0)));
  }
}

// The last merge's value, plus all the copies' changes since at their true size.
double Replicas::Merged(std::int64_t j, double mean) {
  const std::int64_t key = j / problem_.outline().shape.width;
  if (key >= std::ssize(factors_)) return mean;
  return merged_[j] += (mean - merged_[j]) * copies() / factors_[key];
}

// By their counts in a sample of the rows, which need only be large enough to show the busiest.
void Replicas::FindBusyKeys() {
  const Shape& shape = problem_.outline().shape;
  const MatrixView pattern = problem_.Pattern();
  const std::int64_t stride = 1 + problem_.outline().rows / 4000;
  Buffer counts(shape.penalised_keys);
  for (std::int64_t row = 0; row < pattern.rows; row += stride) {
    ForEachEntry(pattern, row, [&](Column key, double /*value*/) { ++counts[key]; });
  }
  team_.AllSum(counts);
  std::vector<std::pair<double, std::int64_t>> ranked;
  for (std::int64_t key = 0; key < shape.penalised_keys; ++key) {
    if (counts[key] > 1) ranked.emplace_back(-counts[key], key);
  }
  SetBusyKeys(std::move(ranked));
}

// The first busy_key_count_ in rank, and the free keys.
void Replicas::SetBusyKeys(std::vector<std::pair<double, std::int64_t>> ranked) {
  const Shape& shape = problem_.outline().shape;
  busy_.clear();
  if (std::ssize(ranked) > busy_key_count_) {
    std::ranges::nth_element(ranked, ranked.begin() + busy_key_count_);
    ranked.resize(busy_key_count_);
  }
  for (const auto& [count, key] : ranked) {
    for (int k = 0; k < shape.width; ++k) busy_.push_back(key * shape.width + k);
  }
  std::ranges::sort(busy_);
  for (std::int64_t j = shape.penalised_size(); j < shape.size(); ++j) busy_.push_back(j);
  message_.resize(busy_.size());
}

void Replicas::MergeAll() {
  if (copies() == 1) return;
  constexpr std::int64_t kPiece = 1 << 12;  // Stays in cache while it is summed and shared.
  const double share = 1.0 / copies();
  double* const first = copies_[0].data();
  const auto for_pieces = [&](const auto& work) {
    InParallel(threads(), [&](int thread) {
      const Range part = Part(std::ssize(copies_[0]), thread, threads());
      for (std::int64_t at = part.begin; at < part.end; at += kPiece) {
        work(at, std::min(at + kPiece, part.end));
      }
    });
  };
  const auto gather = [&](std::int64_t begin, std::int64_t end) {
    for (int thread = 1; thread < threads(); ++thread) {
      const double* const other = copies_[thread].data();
      for (std::int64_t j = begin; j < end; ++j) first[j] += other[j];
    }
    for (std::int64_t j = begin; j < end; ++j) first[j] *= share;
  };
  const auto spread = [&](std::int64_t begin, std::int64_t end) {
    for (std::int64_t j = begin; j < end && !factors_.empty(); ++j) first[j] = Merged(j, first[j]);
    for (int thread = 1; thread < threads(); ++thread) {
      std::copy(first + begin, first + end, copies_[thread].data() + begin);
    }
  };
  if (team_.size() == 1) {
    return for_pieces([&](std::int64_t begin, std::int64_t end) {
      gather(begin, end);
      spread(begin, end);
    });
  }
  for_pieces(gather);
  team_.AllSum(copies_[0]);
  for_pieces(spread);
}

void Replicas::MergeBusyKeys() {
  const double share = 1.0 / copies();
  InParallel(threads(), [&](int thread) {
    const Range part = Part(std::ssize(busy_), thread, threads());
    for (std::int64_t i = part.begin; i < part.end; ++i) {
      double sum = 0;
      for (const Buffer& copy : copies_) sum += copy[busy_[i]];
      message_[i] = share * sum;
    }
  });
  team_.AllSum(message_);
  for (std::size_t i = 0; i < busy_.size() && !factors_.empty(); ++i)
    message_[i] = Merged(busy_[i], message_[i]);
  InParallel(threads(), [&](int thread) {
    for (std::size_t i = 0; i < busy_.size(); ++i) copies_[thread][busy_[i]] = message_[i];
  });
}

}  // namespace unisum
