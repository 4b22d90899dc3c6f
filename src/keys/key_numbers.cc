#include "keys/key_numbers.h"

#include <algorithm>
#include <bit>
#include <numeric>
#include <utility>

#include "support/threads.h"

namespace unisum {
namespace {

// A thread's table of energies becomes its table of numbers. The sign tells which an entry is.
constexpr std::uint32_t kNumbered = 1U << 31;

// Starts to fetch the entries of the next so many slots.
[[gnu::always_inline]] inline void FetchEntries(const std::uint32_t* table, Keys slots,
                                                std::int64_t count) {
  for (const Column slot : slots.first(std::min<std::size_t>(count, slots.size())))
    __builtin_prefetch(table + slot, 0, 2);
}

class Numbering {
 public:
  Numbering(const MatrixView& matrix, const KeySlots& slots, const UsedKeys& used)
      : matrix_(matrix),
        slots_(slots),
        used_(used),
        threads_(static_cast<int>(used.energies.size())),
        parts_(ThreadsForItems(std::ssize(used.keys), threads_)) {}

  KeyNumbers Run() && {
    NumberShared();
    CountPrivate();
    RenumberRows();
    ReadBack();
    return std::move(numbers_);
  }

 private:
  std::int64_t SlotOf(std::int64_t i) const { return slots_.compacted() ? i : used_.keys[i]; }

  // A counting sort by heat.
  void NumberShared() {
    std::vector<Pages<Column>> lists(parts_);  // Of positions among the used keys.
    std::vector<std::vector<Column>> next(parts_, std::vector<Column>(kHeats));
    InParallel(parts_, [&](int part) {
      const Range range = Part(std::ssize(used_.keys), part, parts_);
      Pages<Column> list(range.size());
      std::size_t count = 0;
      for (std::int64_t i = range.begin; i<range.end; count += used_.usage[i++].workers> 1 ? 1 : 0)
        list[count] = static_cast<Column>(i);
      list.Shorten(count);
      for (const Column i : list) ++next[part][used_.usage[i].heat];
      lists[part] = list;
    });

    Column end = 0;
    for (int heat = kHeats - 1; heat >= 0; --heat) {
      for (std::vector<Column>& own : next) end += std::exchange(own[heat], end);
    }
    numbers_.shared = Pages<KeyUsage>(end);
    InParallel(parts_, [&](int part) {
      for (const Column i : lists[part]) {
        const Column number = next[part][used_.usage[i].heat]++;
        numbers_.shared[number] = used_.usage[i];
        for (const Pages<std::uint32_t>& table : used_.energies)
          table[SlotOf(i)] = number | kNumbered;
      }
    });
  }

  void CountPrivate() {
    std::vector<std::int64_t>& starts = numbers_.private_starts;
    starts.assign(threads_ + 1, std::ssize(numbers_.shared));
    InParallel(threads_, [&](int thread) {
      Column count = 0;
      for (const std::uint32_t entry : used_.energies[thread])
        count += static_cast<std::int32_t>(entry) > 0 ? 1 : 0;
      starts[thread + 1] = count;
    });
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
  }

  void RenumberRows() {
    numbers_.indices = slots_.TakeRoom();
    // The threads' rows alternate, and two that fault in one huge page would each clear it.
    InParts(slots_.compacted() ? 0 : std::ssize(numbers_.indices), threads_, [&](Range part) {
      constexpr std::int64_t kIndicesPerPage = 1024;
      for (std::int64_t at = part.begin; at < part.end && threads_ > 1; at += kIndicesPerPage)
        numbers_.indices[at] = 0;
    });
    InParallel(threads_, [&](int thread) {
      const Column* const from = slots_.slots().data();
      Column* const to = numbers_.indices.data();
      std::uint32_t* const table = used_.energies[thread].data();
      auto next = static_cast<std::uint32_t>(numbers_.private_starts[thread]) | kNumbered;
      ForEachRowOfThread(matrix_.rows, thread, threads_, [&](Row row) {
        // The loads come apart from the stores, which they could not overtake.
        constexpr std::int64_t kGroup = 64;
        const std::int64_t end = matrix_.offsets[row + 1];
        for (std::int64_t first = matrix_.offsets[row]; first < end; first += kGroup) {
          const std::int64_t count = std::min(kGroup, end - first);
          FetchEntries(table, slots_.slots().subspan(first + count), count);
          std::uint64_t numbered = 0;
          Column slots[kGroup];
          for (std::int64_t i = count - 1; i >= 0; --i) {
            const std::uint32_t entry = table[slots[i] = from[first + i]];
            to[first + i] = entry & ~kNumbered;
            numbered = 2 * numbered + (entry >> 31);
          }
          for (std::uint64_t fresh = ~numbered & ~std::uint64_t{0} >> (kGroup - count); fresh != 0;
               fresh &= fresh - 1) {
            const int i = std::countr_zero(fresh);
            to[first + i] = (table[slots[i]] = next++) & ~kNumbered;
          }
        }
      });
    });
  }

  // A table has a key's number, or 0 if the key is private to another thread.
  void ReadBack() {
    numbers_.by_key = Pages<Column>(used_.keys.size());
    InParts(std::ssize(used_.keys), threads_, [&](Range part) {
      for (std::int64_t i = part.begin; i < part.end; ++i) {
        std::uint32_t entry = 0;
        for (const Pages<std::uint32_t>& table : used_.energies) entry |= table[SlotOf(i)];
        numbers_.by_key[i] = entry & ~kNumbered;
      }
    });
  }

  const MatrixView& matrix_;
  const KeySlots& slots_;
  const UsedKeys& used_;
  int threads_;
  int parts_;
  KeyNumbers numbers_;
};

}  // namespace

KeyNumbers NumberKeys(const MatrixView& matrix, const KeySlots& slots, const UsedKeys& used) {
  return Numbering(matrix, slots, used).Run();
}

}  // namespace unisum
