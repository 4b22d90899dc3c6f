// The limits that docs/data.md states.
#pragma once

#include <algorithm>
#include <cstdint>

#include "support/pages.h"

namespace unisum {

inline constexpr std::int64_t kMaxFeatureIndex = 2'000'000'000;
inline constexpr std::int64_t kMaxLineBytes = std::int64_t{256} << 20;
// Of a table's row over many lines.
inline constexpr std::int64_t kMaxQuotedBytes = std::int64_t{16} << 20;
inline constexpr std::int64_t kMaxColumns = 2'000'000;
inline constexpr std::int64_t kMaxCategories = 1'000'000;  // Of one column, unless they are hashed.
inline constexpr std::int64_t kMaxBins = 10'000;
// Of free text: a cell, and a column's distinct words and pairs of words.
inline constexpr std::int64_t kMaxTextBytes = std::int64_t{16} << 20;
inline constexpr int kWordBits = 24;
inline constexpr std::int64_t kMaxWords = std::int64_t{1} << kWordBits;
inline constexpr std::int64_t kMaxWordPairs = std::int64_t{1} << 27;
inline constexpr int kMaxHashBits = 30;
inline constexpr std::int64_t kMaxClasses = 10'000;

// An input of this size or more may be held in single precision.
inline constexpr std::int64_t kLargeInputBytes = 32'000'000;

// Training keeps about eight doubles for each feature.
inline constexpr std::int64_t kModelBytesPerFeature = 64;
// And, beside the features, at least four for each row.
inline constexpr std::int64_t kBytesPerRow = 32;

// Sparse rows cost only the features that they use, which training counts.
inline std::int64_t WidestTrainable(bool sparse) {
  return sparse ? kMaxFeatureIndex
                : std::min(kMaxFeatureIndex, MemoryLimit() / kModelBytesPerFeature);
}

}  // namespace unisum
