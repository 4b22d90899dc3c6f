#include "keys/key_map.h"

#include <gmock/gmock.h>

#include <map>
#include <random>
#include <set>

#include "cluster/exchange/exchange.h"
#include "helpers/thread_communicator.h"

namespace unisum {
namespace {

// Rank r has 40 r rows of ones, so the first has none. Low keys are common, and high ones rare.
struct RankRows {
  RankRows(int rank, std::int64_t width) : columns(width) {
    std::mt19937_64 random(rank);
    std::uniform_real_distribution<double> uniform;
    for (int row = 0; row < 40 * rank; ++row) {
      std::set<Column> keys;
      for (int i = 0; i < 20; ++i)
        keys.insert(static_cast<Column>(std::pow(width, uniform(random))));
      indices.insert(indices.end(), keys.begin(), keys.end());
      offsets.push_back(std::ssize(indices));
    }
  }

  MatrixView view() const {
    return {.rows = std::ssize(offsets) - 1,
            .columns = columns,
            .type = ValueType::kOne,
            .offsets = offsets.data(),
            .indices = indices.data()};
  }

  std::int64_t columns;
  std::vector<std::int64_t> offsets = {0};
  std::vector<Column> indices;
};

struct MapLayout {
  int ranks;
  int threads;
  int servers;
  std::int64_t width;
};

class KeyMapOn : public testing::TestWithParam<MapLayout> {
 protected:
  // By key: the ranks that use it.
  static std::map<Column, int> Holders() {
    std::map<Column, int> holders;
    for (int rank = 0; rank < GetParam().ranks; ++rank) {
      const RankRows rows(rank, GetParam().width);
      for (const Column key : std::set(rows.indices.begin(), rows.indices.end())) ++holders[key];
    }
    return holders;
  }

  static void OnEachRank(FunctionRef<void(Comm&, const RankRows&, const KeyMap&)> check) {
    const MapLayout& layout = GetParam();
    OnRanks(layout.ranks, [&](Comm& team) {
      const RankRows rows(team.rank(), layout.width);
      check(team, rows, KeyMap(team, rows.view(), 1, layout.threads, layout.servers));
    });
  }
};

TEST_P(KeyMapOn, EachUsedKeyHasOneOwnerAndReachesItsHolders) {
  const std::map<Column, int> holders = Holders();
  OnEachRank([&](Comm& team, const RankRows& rows, const KeyMap& map) {
    EXPECT_EQ(map.keys_in_use(), std::ssize(holders));
    EXPECT_EQ(map.held().penalised_keys, std::set(rows.indices.begin(), rows.indices.end()).size());

    std::vector<double> slice(map.owned().size(), -1.0);
    map.ForEachOwned([&](std::int64_t key, std::int64_t place) { slice[place] = key; });
    std::vector<double> held(map.held().size());
    Exchange exchange(team, map);
    exchange.Pull(exchange.all(), 1, slice, held);
    const MatrixView renumbered = map.Renumber(rows.view());
    for (std::size_t at = 0; at < rows.indices.size(); ++at)
      ASSERT_EQ(held[renumbered.indices[at]], rows.indices[at]);
    EXPECT_EQ(held.back(), -1);

    std::ranges::fill(held, 1);
    std::ranges::fill(slice, 0);
    exchange.Push(exchange.all(), 1, held, slice);
    map.ForEachOwned(
        [&](Column key, std::int64_t place) { EXPECT_EQ(slice[place], holders.at(key)); });
  });
}

TEST_P(KeyMapOn, SharedKeysComeFirstAndHottestFirst) {
  OnEachRank([&](Comm& /*team*/, const RankRows& rows, const KeyMap& map) {
    EXPECT_TRUE(std::ranges::is_sorted(map.shared(), std::greater(), &KeyUsage::heat));
    const MatrixView matrix = map.Renumber(rows.view());
    for (int thread = 0; thread < GetParam().threads; ++thread) {
      const Range own = map.PrivateTo(thread);
      ForEachRowOfThread(matrix.rows, thread, GetParam().threads, [&](Row row) {
        ForEachEntry(matrix, row, [&](Column number, double /*value*/) {
          EXPECT_TRUE(number < map.shared().size() || (own.begin <= number && number < own.end));
        });
      });
    }
  });
}

TEST_P(KeyMapOn, OnlySharedKeysTravelWhenEveryRankIsAnOwner) {
  const std::map<Column, int> holders = Holders();
  std::int64_t expected = GetParam().ranks - 1;  // The intercept.
  for (const auto& [key, count] : holders) expected += count - 1;
  OnEachRank([&](Comm& team, const RankRows& /*rows*/, const KeyMap& map) {
    Exchange exchange(team, map);
    const std::int64_t before = team.traffic().sent;
    exchange.Pull(exchange.all(), 1, std::vector<double>(map.owned().size()),
                  exchange.HeldPoint(map.held().size()));
    auto sent = static_cast<double>(team.traffic().sent - before) / sizeof(double);
    team.AllSum({&sent, 1});
    if (GetParam().servers == GetParam().ranks) {
      EXPECT_EQ(sent, expected);
    } else {
      EXPECT_GT(sent, expected);
    }
  });
}

INSTANTIATE_TEST_SUITE_P(Layouts, KeyMapOn,
                         testing::Values(MapLayout{2, 1, 2, 1000}, MapLayout{5, 1, 5, 1000},
                                         MapLayout{4, 3, 4, 2'000'000'000},
                                         MapLayout{4, 2, 1, 1000},
                                         MapLayout{5, 1, 2, 2'000'000'000}));

}  // namespace
}  // namespace unisum
