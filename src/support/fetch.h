#pragma once

#include <algorithm>

#include "support/threads.h"
#include "support/vector.h"

namespace unisum {

// In a loop over scattered keys: the work on so many outlasts a load from memory.
inline constexpr std::int64_t kKeysAhead = 6;

// Starts to bring a range of a vector into the cache, unless the vector is empty. The processor
// follows a long range by itself. Always inlined: GCC deletes a call that does nothing but
// prefetch.
[[gnu::always_inline]] inline void Fetch(In vector, Range range) {
  constexpr std::int64_t kLine = 8;
  constexpr std::int64_t kMostLines = 8;
  const std::int64_t end = std::min(range.end, range.begin + kMostLines * kLine);
  for (std::int64_t j = range.begin; j < end + kLine - 1 && !vector.empty(); j += kLine)
    __builtin_prefetch(&vector[std::min(j, end - 1)]);
}

}  // namespace unisum
