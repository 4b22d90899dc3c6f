#include "cluster/exchange/key_set.h"

#include <utility>

namespace unisum {

void KeySet::Clear(std::int64_t limit) {
  for (const Column key : keys()) seen_[key] = 0;
  count_ = 0;
  seen_.resize(limit);
  keys_.resize(limit + 1);
}

// A branch here would be mispredicted half the time.
void KeySet::Add(Keys keys) {
  std::uint8_t* const seen = seen_.data();
  Column* next = keys_.data() + count_;
  for (const Column key : keys) {
    *next = key;
    next += 1 - std::exchange(seen[key], 1);
  }
  count_ = next - keys_.data();
}

void KeySet::AddKeysOf(const MatrixView& pattern, Rows rows) {
  const auto keys_of = [&](Row row) {
    return Keys(pattern.indices + pattern.offsets[row], pattern.indices + pattern.offsets[row + 1]);
  };
  for (std::size_t i = 0; i < rows.size(); ++i) {
    if (i + 4 < rows.size()) __builtin_prefetch(pattern.offsets + rows[i + 4]);
    if (i + 2 < rows.size()) {
      const Keys soon = keys_of(rows[i + 2]);
      for (std::size_t at = 0; at < soon.size(); at += 16) __builtin_prefetch(&soon[at]);
    }
    Add(keys_of(rows[i]));
  }
}

}  // namespace unisum
