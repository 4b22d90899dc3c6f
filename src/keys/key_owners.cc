#include "keys/key_owners.h"

#include <hwy/contrib/sort/vqsort.h>

#include <algorithm>
#include <bit>
#include <cfloat>
#include <numeric>

#include "keys/key_directory.h"

namespace unisum {
namespace {

// A key's usage is put together in one word: a store of each byte would stall the load of all.
KeyUsage UsageOf(float energy, std::uint32_t workers, std::uint32_t owner) {
  static_assert(std::endian::native == std::endian::little);
  const std::uint32_t heat = std::bit_cast<std::uint32_t>(energy) >> 23;
  return std::bit_cast<KeyUsage>(owner | heat << 16 |
                                 std::min<std::uint32_t>(workers, KeyUsage::kManyWorkers) << 24);
}

// A rank's use of a key: a float for the energy, whose last byte gives way to the number of
// workers.
struct Claim {
  static Claim Of(float energy, std::uint32_t workers) {
    return {(std::bit_cast<std::uint32_t>(energy) & ~kWorkers) | std::min(workers, kWorkers)};
  }
  float energy() const { return std::bit_cast<float>(bits & ~kWorkers); }
  std::uint32_t workers() const { return bits & kWorkers; }

  static constexpr std::uint32_t kWorkers = KeyUsage::kManyWorkers;
  std::uint32_t bits;
};

std::vector<Pages<std::uint32_t>> Energies(const MatrixView& matrix, const KeySlots& slots,
                                           int threads) {
  std::vector<Pages<std::uint32_t>> energies(threads);
  const Column* const slot_of = slots.slots().data();
  InParallel(threads, [&](int thread) {
    std::uint32_t* const energy = (energies[thread] = Pages<std::uint32_t>(slots.size())).data();
    WithSparseValues(matrix, [&](auto values) {
      const auto added = [&](std::int64_t at) {
        const auto value = static_cast<float>(values[at]);
        return std::bit_cast<std::uint32_t>(std::bit_cast<float>(energy[slot_of[at]]) +
                                            (value * value + FLT_MIN));
      };
      ForEachRowOfThread(matrix.rows, thread, threads, [&](Row row) {
        // A row's keys differ, so a group's loads can all come before its stores.
        constexpr int kGroup = 8;
        const std::int64_t end = matrix.offsets[row + 1];
        std::int64_t at = matrix.offsets[row];
        for (; at + kGroup <= end; at += kGroup) {
          std::uint32_t* places[kGroup];
          std::uint32_t sums[kGroup];
#pragma GCC unroll 8
          for (int i = 0; i < kGroup; ++i) {
            places[i] = &energy[slot_of[at + i]];
            sums[i] = added(at + i);
          }
#pragma GCC unroll 8
          for (int i = 0; i < kGroup; ++i) *places[i] = sums[i];
        }
        for (; at < end; ++at) energy[slot_of[at]] = added(at);
      });
    });
  });
  return energies;
}

// Lists this rank's keys, and returns make(energy, workers) for each.
auto ListOwnKeys(const KeySlots& slots, UsedKeys& used, const auto& make) {
  using Result = decltype(make(0, 0));
  const int parts = ThreadsForItems(slots.size(), static_cast<int>(used.energies.size()));
  // Calls visit(first slot, count, energies, workers) on pieces of a part.
  const auto for_pieces = [&](int part, const auto& visit) {
    constexpr std::int64_t kPiece = 1024;  // Stays in the first-level cache.
    const Range range = Part(slots.size(), part, parts);
    for (std::int64_t first = range.begin; first < range.end; first += kPiece) {
      const std::int64_t count = std::min(kPiece, range.end - first);
      float energies[kPiece] = {};
      std::uint32_t workers[kPiece] = {};
      for (const Pages<std::uint32_t>& table : used.energies) {
        const std::uint32_t* const own = table.data() + first;
        for (std::int64_t i = 0; i < count; ++i) {
          energies[i] += std::bit_cast<float>(own[i]);
          workers[i] += own[i] != 0 ? 1 : 0;
        }
      }
      visit(first, count, energies, workers);
    }
  };

  // Each part but the last must know where the next starts.
  std::vector<std::int64_t> starts(parts + 1);
  InParallel(parts - 1, [&](int part) {
    for_pieces(part,
               [&](auto /*first*/, auto count, auto /*energies*/, const std::uint32_t* workers) {
                 starts[part + 1] += count - std::count(workers, workers + count, 0U);
               });
  });
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  Pages<Result> results(slots.size());  // The pages past the last are never touched.
  used.keys = Pages<Column>(slots.size());
  InParallel(parts, [&](int part) {
    std::int64_t next = starts[part];
    for_pieces(part,
               [&](auto first, auto count, const float* energies, const std::uint32_t* workers) {
                 while (count > 0 && workers[count - 1] == 0) --count;
                 Result* result = &results[next];
                 Column* key = &used.keys[next];
                 // An unused slot is written too, and then overwritten: a branch would be
                 // mispredicted.
                 for (std::int64_t i = 0; i < count; ++i) {
                   *result = make(energies[i], workers[i]);
                   *key = slots.KeyOf(first + i);
                   result += workers[i] > 0 ? 1 : 0;
                   key += workers[i] > 0 ? 1 : 0;
                 }
                 next = key - used.keys.data();
               });
    if (part == parts - 1) starts.back() = next;
  });
  results.Shorten(starts.back());
  used.keys.Shorten(starts.back());
  return results;
}

// Each server that uses a key bids a hash for it, above its rank. The last byte is left 0.
std::uint32_t Bid(Column key, std::uint32_t server) {
  const std::uint32_t hash = (key ^ server * 0x85EBCA6B) * 0x9E3779B1;
  return ((hash ^ hash >> 15) * 0xC2B2AE35 >> 24 | 0x80) << 24 | server << 8;
}

// At the keys' homes, the claims are added up and the owners chosen.
void Settle(Comm& comm, std::span<const Claim> own, std::int64_t limit, int servers,
            UsedKeys& used) {
  const KeyDirectory directory(comm, servers, used.keys, limit);
  const KeySlots& slots = directory.slots();
  const Pages<Claim> claims = directory.Submit(own);

  struct Tally {
    float energy;
    std::uint32_t bid_and_workers;
  };
  constexpr std::uint32_t kWorkers = Claim::kWorkers;
  const Pages<Tally> tallies(slots.size());
  const Column* const slot_of = slots.slots().data();
  for (int rank = 0; rank < comm.size(); ++rank) {
    const Range arrivals = directory.arrivals()[rank];
    for (std::int64_t at = arrivals.begin; at < arrivals.end; ++at) {
      const Tally tally = tallies[slot_of[at]];
      const Column key = slots.KeyOf(slot_of[at]);
      // The servers come first, so a key that has no bid by now is one that none of them uses.
      if (rank >= servers && tally.bid_and_workers == 0) used.foreign.push_back(key);
      const std::uint32_t bid = rank < servers ? Bid(key, rank) : comm.rank() << 8;
      const std::uint32_t workers = (tally.bid_and_workers & kWorkers) + claims[at].workers();
      tallies[slot_of[at]] = {
          tally.energy + claims[at].energy(),
          std::max(tally.bid_and_workers & ~kWorkers, bid) | std::min(workers, kWorkers)};
    }
  }
  hwy::Sorter()(used.foreign.data(), used.foreign.size(), hwy::SortAscending());

  directory.Reply<KeyUsage>(used.usage, 1, [&](std::int64_t slot, int /*item*/) {
    const auto [energy, word] = tallies[slot];
    return UsageOf(energy, word & kWorkers, word >> 8 & UINT16_MAX);
  });
}

}  // namespace

UsedKeys FindUsedKeys(Comm& comm, const MatrixView& matrix, const KeySlots& slots, int threads,
                      int servers) {
  UsedKeys used{.energies = Energies(matrix, slots, threads)};
  if (comm.size() == 1) {
    used.usage = ListOwnKeys(slots, used, [](float energy, std::uint32_t workers) {
      return UsageOf(energy, workers, 0);
    });
  } else {
    const Pages<Claim> claims = ListOwnKeys(slots, used, [](float energy, std::uint32_t workers) {
      return Claim::Of(energy, workers);
    });
    used.usage = Pages<KeyUsage>(claims.size());
    Settle(comm, claims, matrix.columns, servers, used);
  }
  return used;
}

}  // namespace unisum
