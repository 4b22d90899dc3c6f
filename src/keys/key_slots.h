// Tables by key that take room in proportion to the keys in use, however wide the model is.
#pragma once

#include <cstdint>
#include <vector>

#include "kernels/matrix_view.h"
#include "support/pages.h"
#include "support/threads.h"

namespace unisum {

std::vector<Column> KeysIn(Range range);

// Finds a key's position among increasing keys, which it borrows.
class KeyIndex {
 public:
  explicit KeyIndex(Keys sorted);

  // The key must be one of them.
  Column Find(Column key) const {
    const Column* const bucket = &starts_[std::uint64_t{key} >> shift_];
    Column first = bucket[0];
    for (Column count = bucket[1] - first; count > 1; count -= count / 2) {
      first += sorted_[first + count / 2] <= key ? count / 2 : 0;
    }
    return first;
  }

 private:
  Keys sorted_;
  int shift_ = 0;
  Pages<Column> starts_;  // Of the keys with the same leading bits.
};

// Gives each of some keys, which may repeat, a slot. Slots rise with their keys, and there are at
// most a few for each key given. If the keys are dense enough, each is its own slot.
class KeySlots {
 public:
  // All `keys` are below `limit`, and must outlive this.
  KeySlots(Keys keys, std::int64_t limit, int threads = 1);
  // For the columns of a matrix. Those of a dense one are their own slots.
  KeySlots(const MatrixView& matrix, int threads);

  std::int64_t size() const { return size_; }
  bool compacted() const { return compacted_; }                   // Then every slot is in use.
  Keys slots() const { return compacted_ ? own_slots_ : keys_; }  // Of each key given.
  Column KeyOf(std::int64_t slot) const { return compacted_ ? distinct_[slot] : slot; }
  std::vector<Column> KeysOfAllSlots() const;

  // Room for a number for each key given. It may be the memory of slots().
  Pages<Column> TakeRoom() const { return compacted_ ? own_slots_ : Pages<Column>(keys_.size()); }

 private:
  Keys keys_;
  bool compacted_;
  std::int64_t size_;
  std::vector<Column> distinct_;
  Pages<Column> own_slots_;
};

// A matrix whose columns are the slots of another's, which must outlive it.
class CompactMatrix {
 public:
  explicit CompactMatrix(const MatrixView& matrix, int threads = 1);

  const MatrixView& view() const { return view_; }
  std::vector<Column> KeysOfColumns() const { return slots_.KeysOfAllSlots(); }

 private:
  KeySlots slots_;
  MatrixView view_;
};

}  // namespace unisum
