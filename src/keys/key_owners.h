// Which workers use which keys, and how heavily. A worker is one thread of one rank.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <vector>

#include "keys/key_slots.h"
#include "support/communicator.h"
#include "support/threads.h"

namespace unisum {

// A thread keeps its rows. Short blocks are dealt in turn, so that a sorted file does not make the
// threads differ, and no two write to one cache line.
void ForEachRowOfThread(std::int64_t rows, int thread, int threads, const auto& visit) {
  constexpr std::int64_t kRowsPerBlock = 16;
  for (std::int64_t first = thread * kRowsPerBlock; first < rows;
       first += threads * kRowsPerBlock) {
    for (std::int64_t row = first; row < std::min(first + kRowsPerBlock, rows); ++row)
      visit(static_cast<Row>(row));
  }
}

// A key's energy is the sum of its squared values over all rows. Its heat is the exponent of that
// as a float, so each degree doubles it.
inline constexpr int kHeats = 256;
inline double EnergyAt(int heat) { return std::ldexp(1.5, heat - 127); }

// What all ranks that use a key know of it.
struct KeyUsage {
  static constexpr int kManyWorkers = UINT8_MAX;  // Stands for that number or more.

  std::uint16_t owner = 0;
  std::uint8_t heat = 0;
  std::uint8_t workers = 0;
};

// Calls visit(heat, range) for each run of keys that are sorted by heat.
void ForEachHeat(std::span<const KeyUsage> keys, const auto& visit) {
  for (auto first = keys.begin(), end = first; first != keys.end(); first = end) {
    end = std::partition_point(first, keys.end(),
                               [&](KeyUsage key) { return key.heat == first->heat; });
    visit(int{first->heat}, Range{first - keys.begin(), end - keys.begin()});
  }
}

// A rank's keys, in increasing order.
struct UsedKeys {
  Pages<Column> keys;
  Pages<KeyUsage> usage;
  // On a server: the keys that it owns and does not use, increasing.
  std::vector<Column> foreign;
  // By thread and slot: the bits of the energy in that thread's rows, as a float. It is 0 unless
  // they store the key, and its sign is never set.
  std::vector<Pages<std::uint32_t>> energies;
};

// Collective. `slots` are those of the sparse matrix's indices. A key's owner is one of the servers
// that use it, if there is any, so a key that one server uses alone never travels.
UsedKeys FindUsedKeys(Comm& comm, const MatrixView& matrix, const KeySlots& slots, int threads,
                      int servers);

}  // namespace unisum
