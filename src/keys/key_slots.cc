#include "keys/key_slots.h"

#include <hwy/contrib/sort/vqsort.h>

#include <algorithm>
#include <bit>
#include <numeric>

#include "support/threads.h"

namespace unisum {
namespace {

// Sorting a key costs about as much as walking this many empty slots a few times.
constexpr std::int64_t kMostSlotsPerKey = 4;

}  // namespace

std::vector<Column> KeysIn(Range range) {
  std::vector<Column> keys(range.size());
  std::iota(keys.begin(), keys.end(), static_cast<Column>(range.begin));
  return keys;
}

KeyIndex::KeyIndex(Keys sorted) : sorted_(sorted) {
  const std::uint64_t last = sorted.empty() ? 0 : sorted.back();
  shift_ = static_cast<int>(std::bit_width(last / (sorted.size() + 1)));
  starts_ = Pages<Column>((last >> shift_) + 2);
  Column* const ends = starts_.data() + 1;
  const int shift = shift_;
  for (Column position = 0; const std::uint64_t key : sorted) ends[key >> shift] = ++position;
  std::partial_sum(starts_.begin(), starts_.end(), starts_.begin(),
                   [](Column left, Column right) { return std::max(left, right); });
}

KeySlots::KeySlots(Keys keys, std::int64_t limit, int threads)
    : keys_(keys), compacted_(limit > kMostSlotsPerKey * std::ssize(keys)), size_(limit) {
  if (!compacted_) return;
  own_slots_ = Pages<Column>(keys.size());
  std::ranges::copy(keys, own_slots_.begin());
  hwy::Sorter()(own_slots_.data(), keys.size(), hwy::SortAscending());
  distinct_.assign(own_slots_.begin(), std::unique(own_slots_.begin(), own_slots_.end()));
  size_ = std::ssize(distinct_);

  const KeyIndex index(distinct_);
  InParts(std::ssize(keys), threads, [&](Range part) {
    for (std::int64_t at = part.begin; at < part.end; ++at) own_slots_[at] = index.Find(keys[at]);
  });
}

KeySlots::KeySlots(const MatrixView& matrix, int threads)
    : KeySlots(matrix.sparse() ? Keys(matrix.indices, matrix.stored_values()) : Keys(),
               matrix.sparse() ? matrix.columns : 0, threads) {
  if (!matrix.sparse()) size_ = matrix.columns;
}

std::vector<Column> KeySlots::KeysOfAllSlots() const {
  return compacted_ ? distinct_ : KeysIn({0, size_});
}

CompactMatrix::CompactMatrix(const MatrixView& matrix, int threads)
    : slots_(matrix, threads), view_(matrix) {
  view_.columns = slots_.size();
  view_.indices = slots_.slots().data();
}

}  // namespace unisum
