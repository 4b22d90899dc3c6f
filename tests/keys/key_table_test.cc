#include "keys/key_table.h"

#include <gmock/gmock.h>

#include <map>
#include <random>

#include "helpers/thread_communicator.h"
#include "unisum/errors.h"

namespace unisum {
namespace {

// Narrow enough for each key to be its own slot, and far too wide for that.
constexpr std::int64_t kLimits[] = {3000, 2'000'000'000};

std::vector<Column> RandomKeys(std::int64_t count, std::int64_t limit, unsigned seed) {
  std::mt19937_64 random(seed);
  std::vector<Column> keys(count);
  // Few enough values for ranks to share some, in bunches.
  for (Column& key : keys) key = random() % 30 * (limit / 30) + random() % 100;
  std::ranges::sort(keys);
  keys.erase(std::unique(keys.begin(), keys.end()), keys.end());
  return keys;
}

KeyTable TableOf(std::vector<Column> keys) {
  KeyTable table{.width = 2, .fill = -1, .keys = std::move(keys)};
  for (const double key : table.keys) table.values.insert(table.values.end(), {key, 2 * key});
  return table;
}

TEST(KeySlots, RiseWithTheirKeysAndAreFew) {
  for (const std::int64_t limit : kLimits) {
    std::vector<Column> keys = RandomKeys(2000, limit, 1);
    keys.insert(keys.end(), {keys[5], 0, static_cast<Column>(limit - 1)});
    std::shuffle(keys.begin(), keys.end(), std::mt19937(2));
    const KeySlots slots(keys, limit);
    EXPECT_LE(slots.size(), 4 * std::ssize(keys));
    EXPECT_TRUE(std::ranges::is_sorted(slots.KeysOfAllSlots()));
    for (std::size_t i = 0; i < keys.size(); ++i) ASSERT_EQ(slots.KeyOf(slots.slots()[i]), keys[i]);
  }
}

TEST(KeyTables, AreLookedUpFromAnyRank) {
  for (const std::int64_t limit : kLimits) {
    const KeyTable whole = TableOf(RandomKeys(1500, limit, 1));
    for (const int ranks : {1, 2, 5}) {
      OnRanks(ranks, [&](Comm& team) {
        std::vector<Column> own;
        std::ranges::copy_if(whole.keys, std::back_inserter(own), [&](Column key) {
          return static_cast<int>(key % std::max(ranks - 1, 1)) == team.rank();
        });
        const std::vector<Column> wanted = RandomKeys(900 * (team.rank() % 3), limit, team.rank());
        EXPECT_EQ(LookUp(team, TableOf(own), wanted, limit), whole.At(wanted));
      });
    }
  }
}

TEST(KeyTables, AreSummedOverTheRanksThatHaveAKey) {
  for (const std::int64_t limit : kLimits) {
    std::map<Column, double> holders;
    for (int rank = 0; rank < 4; ++rank) {
      for (const Column key : RandomKeys(700 * rank, limit, rank)) ++holders[key];
    }
    OnRanks(4, [&](Comm& team) {
      KeyTable table = TableOf(RandomKeys(700 * team.rank(), limit, team.rank()));
      SumByKey(team, table, limit);
      for (std::int64_t i = 0; i < table.size(); ++i)
        ASSERT_EQ(table.row(i)[1], 2.0 * table.keys[i] * holders.at(table.keys[i]));
    });
  }
}

TEST(KeyTables, PassThroughTheCoordinatorInShortPieces) {
  std::vector<Column> keys(3 * kValuesPerTablePiece);
  for (std::size_t i = 0; i < keys.size(); ++i) keys[i] = 7 * i;
  const KeyTable whole = TableOf(keys);
  const auto source = [&](PieceVisitor visit) {
    for (int part = 0; part < 50; ++part) {
      const Keys some = Part(Keys(keys), part, 50);
      visit(TableOf({some.begin(), some.end()}));
    }
  };
  OnRanks(4, [&](Comm& team) {
    const KeyTable own = DealTable(team, 3, source, {.width = 2});
    EXPECT_NEAR(own.size(), team.rank() < 3 ? whole.size() / 3.0 : 0, whole.size() / 50.0);
    KeyTable gathered{.width = 2};
    GatherInPieces(team, own, [&](const KeyTable& piece) {
      EXPECT_LE(std::ssize(piece.values), kValuesPerTablePiece);
      gathered.Append(piece);
    });
    EXPECT_TRUE(gathered.values == (team.is_coordinator() ? whole.values : std::vector<double>()));
  });
}

TEST(KeyTables, AFaultInTheSourceReachesEveryRank) {
  const auto source = [](PieceVisitor visit) {
    visit(TableOf({1}));
    visit(TableOf({2}));
    throw InputError("cut short");
  };
  OnRanks(3,
          [&](Comm& team) { EXPECT_THROW(DealTable(team, 3, source, {.width = 2}), InputError); });
}

}  // namespace
}  // namespace unisum
