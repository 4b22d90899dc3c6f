#pragma once

#include <vector>

#include "keys/key_slots.h"
#include "support/all_to_all.h"

namespace unisum {

// Where ranks that hold the same key meet. Each key has a home, which is a hash of the key, so no
// rank needs to know where the others' keys are. All members but the first are collective.
class KeyDirectory {
 public:
  // Neighbouring keys share a home, and so travel as a run.
  static constexpr std::int64_t kKeysPerBlock = 256;
  static int HomeOfBlock(std::int64_t block, int homes);

  // Sends this rank's keys, which are below `limit`, to their homes among the first `homes` ranks.
  KeyDirectory(Comm& comm, int homes, Keys keys, std::int64_t limit);

  // At a home: the keys that have arrived, rank by rank, and their slots.
  const Partition& arrivals() const { return arrivals_; }
  const KeySlots& slots() const { return slots_; }

  // Takes `width` items for each of this rank's keys, and returns those for each arrival.
  template <class T>
  Pages<T> Submit(std::span<const T> items, int width = 1) const {
    Pages<T> arrived(arrivals_.total() * width);
    const Pages<T> packed(items.size());
    for (const Run& run : runs_)
      std::copy_n(&items[run.first * width], run.size * width, Locate(run, packed, arrived, width));
    Swap<T>(departures_, packed, arrivals_, arrived, width);
    return arrived;
  }

  // Writes `width` items for each of this rank's keys, which are item(its slot, k) at its home.
  template <class T, class Item>
  void Reply(std::span<T> items, int width, const Item& item) const {
    const Pages<T> replies(arrivals_.total() * width);
    for (T* next = replies.data(); const std::int64_t slot : slots_.slots()) {
      for (int k = 0; k < width; ++k) *next++ = item(slot, k);
    }
    const Pages<T> packed(items.size());
    Swap<T>(arrivals_, replies, departures_, packed, width);
    for (const Run& run : runs_)
      std::copy_n(Locate(run, packed, replies, width), run.size * width, &items[run.first * width]);
  }

 private:
  // Keys that lie together both in the caller's order and in the messages.
  struct Run {
    std::int64_t first;
    std::int64_t size;
    std::int64_t place;  // Among those for its home.
    int home;
  };

  // A run that is at home here goes straight to its place among the arrivals.
  template <class T>
  T* Locate(const Run& run, const Pages<T>& packed, const Pages<T>& arrived, int width) const {
    const bool stays = run.home == comm_.rank();
    return &(stays
                 ? arrived
                 : packed)[((stays ? arrivals_ : departures_)[run.home].begin + run.place) * width];
  }

  template <class T>
  void Swap(const Partition& sent, std::span<const T> outgoing, const Partition& received,
            std::span<T> incoming, int width) const {
    const auto part = [&](const Partition& partition, auto items, int rank) {
      return partition.Of(items, rank, rank == comm_.rank() ? 0 : width);
    };
    AllToAll(
        comm_, [&](int to) { return part(sent, outgoing, to); },
        [&](int from) { return part(received, incoming, from); });
  }

  Comm& comm_;
  std::vector<Run> runs_;
  Partition departures_;
  Partition arrivals_;
  Pages<Column> arrived_;
  KeySlots slots_{Keys(), 0};
};

}  // namespace unisum
