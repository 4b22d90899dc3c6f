// The choice of storage, and that it survives saving.
#include <fmt/core.h>
#include <gmock/gmock.h>

#include <random>

#include "data/formats/hdf5/save_shard.h"
#include "data/grid.h"
#include "data/io/hdf5.h"
#include "data/load/load.h"
#include "helpers/memory_shard.h"
#include "helpers/temp_folder.h"
#include "helpers/thread_communicator.h"
#include "unisum/errors.h"

namespace unisum {
namespace {

constexpr int kRows = 200;

// Two entries a row, at index 1 and at `width`.
struct Case {
  const char* name;
  int width;
  double (*value)(int row, int entry);
  const char* when_small;
  const char* when_large;
  int bytes_in_file;
};

std::ostream& operator<<(std::ostream& out, const Case& one) { return out << one.name; }

double Tenths(int row, int entry) { return 0.1 * (2 * row + entry) - 7.03; }

constexpr Case kCases[] = {
    {"ones", 100, [](int, int) { return 1.0; }, "sparse ones", "sparse ones", 1},
    {"narrow_ones", 24, [](int, int) { return 1.0; }, "dense byte", "dense byte", 1},
    {"less_narrow_ones", 25, [](int, int) { return 1.0; }, "sparse ones", "sparse ones", 1},
    {"counts", 4, [](int row, int) { return row + 56.0; }, "dense byte", "dense byte", 1},
    {"larger_counts", 4, [](int row, int) { return row + 57.0; }, "dense float", "dense float", 4},
    {"wide_counts", 100, [](int row, int) { return row + 1.0; }, "sparse float", "sparse float", 4},
    {"quarters", 4, [](int row, int) { return (row + 1) / 4.0; }, "dense byte", "dense byte", 4},
    {"signs", 4, [](int row, int) { return row % 2 - 0.5; }, "dense float", "dense float", 4},
    {"pixels", 4, [](int row, int) { return (row + 1) / 255.0 * (1 + 1e-9); }, "dense double",
     "dense byte, rounded", 8},
    {"reals", 8, Tenths, "dense double", "dense float, rounded", 8},
    {"wide_reals", 100, Tenths, "sparse double", "sparse float, rounded", 8},
    {"constant_column", 100, [](int row, int entry) { return entry == 0 ? 0.1 : Tenths(row, 0); },
     "sparse double", "sparse float, rounded", 8},
    {"time_stamps", 100,
     [](int row, int entry) { return entry == 1 ? 1.7e9 + row : Tenths(row, 0); }, "sparse double",
     "sparse double", 8},
    {"two_close_stamps", 2, [](int row, int) { return 1.7e9 + row % 2; }, "dense double",
     "dense double", 8},
    {"late_huge_value", 100,
     [](int row, int entry) { return row == 190 ? 1e60 : Tenths(row, entry); }, "sparse double",
     "sparse double", 8},
    {"late_tiny_value", 2,
     [](int row, int entry) { return row == 190 ? 1e-60 : Tenths(row, entry); }, "dense double",
     "dense double", 8},
};

class Storage : public testing::TestWithParam<Case> {
 protected:
  Storage() {
    const Case& one = GetParam();
    std::string text;
    for (int row = 0; row < kRows; ++row) {
      rows_.push_back({{0, one.value(row, 0)}, {one.width - 1, one.value(row, 1)}});
      text += fmt::format("{:+} 1:{} {}:{}\n", row % 3, one.value(row, 0), one.width,
                          one.value(row, 1));
    }
    request_ = Request(folder_.Write("data", text));
    request_.block_bytes = 400;
  }

  std::string Save(int ranks) {
    std::string path = folder_.Path(fmt::format("{}.h5", ranks));
    OnRanks(ranks, [&](Comm& team) { SaveShard(team, ReadShard(team, request_), path, 100); });
    return path;
  }

  TempFolder folder_;
  ReadRequest request_;
  std::vector<Entries> rows_;
};

TEST_P(Storage, IsLosslessForASmallInput) {
  const Grid grid = ReadGrid(request_, 3);
  EXPECT_EQ(grid.storage, GetParam().when_small);
  EXPECT_EQ(grid.rows, rows_);
}

TEST_P(Storage, IsLosslessInDoublePrecision) {
  request_.large_input_bytes = 1;
  request_.options.precision = "double";
  EXPECT_EQ(ReadGrid(request_, 2).rows, rows_);
}

TEST_P(Storage, MayRoundALargeInputAlikeOnAnyTeam) {
  request_.large_input_bytes = 1;
  const Grid grid = ReadGrid(request_);
  EXPECT_EQ(grid.storage, GetParam().when_large);
  const double tolerance = grid.storage.ends_with("rounded") ? 0x1p-23 : 0;
  for (int row = 0; row < kRows; ++row) {
    const double value = rows_[row][1].second;
    ASSERT_NEAR(grid.rows[row].at(1).second, value, tolerance * std::abs(value));
  }
  request_.options.threads = 2;
  EXPECT_EQ(ReadGrid(request_, 3), grid);
}

TEST_P(Storage, IsSavedInTheNarrowestTypeAndReadBack) {
  const std::string path = Save(3);
  ReadRequest saved = Request(path);
  saved.block_bytes = 1000;
  saved.options.threads = 2;
  EXPECT_EQ(ReadGrid(saved, 2), ReadGrid(request_));

  const hdf5::File file = hdf5::File::OpenToRead(path);
  EXPECT_EQ(file.OpenArray(file.HasGroup("X") ? "X/data" : "X").element_bytes(),
            GetParam().bytes_in_file);
}

INSTANTIATE_TEST_SUITE_P(, Storage, testing::ValuesIn(kCases), testing::PrintToStringParamName());

TEST(SaveShard, RandomRowsComeBackOnAnyRankCounts) {
  std::mt19937 random(5);
  const TempFolder folder;
  for (int trial = 0; trial < 40; ++trial) {
    const int columns = static_cast<int>(random() % 30);
    const std::vector<double> labels(1 + random() % 12, trial);
    std::vector<double> values(labels.size() * columns);
    std::vector<Entries> rows(labels.size());
    for (std::size_t at = 0; at < values.size(); ++at) {
      if (random() % (1 + trial % 10) != 0) continue;
      values[at] = std::normal_distribution()(random);
      rows[at / columns].emplace_back(at % columns, values[at]);
    }
    const Grid written = Gather(1 + trial % 7, [&](Comm& team) {
      Shard shard = DenseShard(team, columns, values, labels);
      SaveShard(team, shard, folder.Path("data.h5"), trial);
      return shard;
    });
    ASSERT_EQ(written.rows, rows);
    ASSERT_EQ(ReadGrid(Request(folder.Path("data.h5")), 1 + trial % 4), written);
  }
}

TEST(SaveShard, KeepsTheIndexBase) {
  const TempFolder folder;
  const ReadRequest text = Request(folder.Write("data", "1 0:1 90:2\n"));
  OnRanks(2, [&](Comm& team) { SaveShard(team, ReadShard(team, text), folder.Path("data.h5")); });
  EXPECT_EQ(ReadGrid(Request(folder.Path("data.h5"))).index_base, 0);
}

TEST(SaveShard, AFailureReachesEveryRank) {
  const TempFolder folder;
  const std::vector<double> numbers = {1, 2, 3};
  OnRanks(3, [&](Comm& team) {
    const Shard shard = DenseShard(team, 1, numbers, numbers);
    EXPECT_THROW(SaveShard(team, shard, folder.Path("absent/data.h5")), RunError);
  });
}

}  // namespace
}  // namespace unisum
