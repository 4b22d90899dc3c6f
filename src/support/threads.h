#pragma once

#include <algorithm>
#include <cstdint>
#include <span>

#include "support/function_ref.h"

namespace unisum {

// The cores in this process's affinity mask, or fewer if OMP_NUM_THREADS says so.
int UsableCores();

// Runs task(0) .. task(count - 1) side by side, and rethrows the first exception of any.
void InParallel(int count, FunctionRef<void(int)> task);

struct Range {
  std::int64_t begin = 0;
  std::int64_t end = 0;

  std::int64_t size() const { return end - begin; }
};

// Part `index` of [0, total) cut into `parts` nearly equal pieces.
inline Range Part(std::int64_t total, std::int64_t index, std::int64_t parts) {
  return {total * index / parts, total * (index + 1) / parts};
}

template <class T>
std::span<T> Part(std::span<T> items, std::int64_t index, std::int64_t parts) {
  const Range range = Part(std::ssize(items), index, parts);
  return items.subspan(range.begin, range.size());
}

// How many threads are worth waking for a light loop over so many items.
inline int ThreadsForItems(std::int64_t items, int threads) {
  constexpr std::int64_t kItemsPerThread = 1 << 14;  // Some ten times the cost of waking one.
  return static_cast<int>(std::clamp<std::int64_t>(items / kItemsPerThread, 1, threads));
}

// Calls visit(range) on the parts of [0, size), side by side if it is long.
void InParts(std::int64_t size, int threads, const auto& visit) {
  const int parts = ThreadsForItems(size, threads);
  if (parts == 1) return visit(Range{0, size});
  InParallel(parts, [&](int part) { visit(Part(size, part, parts)); });
}

}  // namespace unisum
