// Seeded properties: what is written is what is read, however the file is cut between ranks.
#include <fmt/format.h>
#include <gmock/gmock.h>

#include <cmath>
#include <random>

#include "data/formats/hdf5/save_shard.h"
#include "data/grid.h"
#include "data/load/load.h"
#include "helpers/temp_folder.h"
#include "helpers/thread_communicator.h"

namespace unisum {
namespace {

// A text, and the rows that it stands for.
struct Written {
  std::string text;
  std::vector<Entries> rows;
  std::vector<double> labels;
};

class Writer {
 public:
  explicit Writer(int seed) : random_(seed) {}

  Written Libsvm(int rows) {
    const std::string end = Pick({"\n", "\r\n", "\r", " # 1:1\n", "\n\n"});
    Written out;
    for (int row = 0; row < rows; ++row) {
      out.text += fmt::format("{}", out.labels.emplace_back(Real()));
      Entries& entries = out.rows.emplace_back();
      for (Column column = Below(4); column < 9; column += 1 + Below(4)) {
        entries.emplace_back(column, Real());
      }
      Entries shuffled = entries;
      std::ranges::shuffle(shuffled, random_);
      for (const auto& [column, value] : shuffled) {
        out.text += fmt::format("{}{}:{}", Pick({" ", "\t", "  "}), column + 1, value);
      }
      out.text += end;
    }
    return out;
  }

  // Two numbers, then a category whose text may look like more rows, then a class.
  Written Table(int rows) {
    const std::string gap = Pick({",", ";", "\t"});
    const std::string end = Pick({"\n", "\r\n", "\r"});
    const std::array<std::string, 3> kinds = {
        "\"a" + gap + " \"\"b\"\"\"", "\"c" + end + "1" + gap + "2" + end + "d\"", "e 5\" f"};
    const bool commas = gap == ";" && Below(2) == 0;
    Written out{Pick({"", "\xEF\xBB\xBF"}) + fmt::format("u{0}v{0}kind{0}y{1}", gap, end)};
    for (int row = 0; row < rows; ++row) {
      Entries& entries = out.rows.emplace_back();
      for (const Column column : {0, 1}) {
        std::string number = fmt::format("{}", entries.emplace_back(column, Real()).second);
        if (commas) std::ranges::replace(number, '.', ',');
        out.text += fmt::format("{0}{1}{0}{2}", Below(4) == 0 ? "\"" : "", number, gap);
      }
      const int kind = row < 3 ? row : Below(3);
      entries.emplace_back(2 + kind, 1);
      out.labels.push_back(row % 2);
      out.text += fmt::format("{}{}{}{}{}", kinds[kind], gap, row % 2 == 0 ? "no" : "yes", end,
                              Below(5) == 0 ? end : "");
    }
    return out;
  }

 private:
  int Below(int bound) { return static_cast<int>(random_() % bound); }
  std::string Pick(std::initializer_list<const char*> texts) {
    return texts.begin()[Below(static_cast<int>(texts.size()))];
  }

  // Short decimals and full doubles take different ways through the parsers.
  double Real() {
    const double sign = Below(2) == 0 ? 1 : -1;
    if (Below(2) == 0) return sign * (1 + Below(99999)) / 100;
    return sign * std::ldexp(1 + std::generate_canonical<double, 53>(random_), Below(120) - 60);
  }

  std::mt19937_64 random_;
};

Written WriteOne(int seed, int rows) {
  return seed % 2 == 0 ? Writer(seed).Libsvm(rows) : Writer(seed).Table(rows);
}

TEST(RoundTrip, TextAndThenHdf5KeepEveryBit) {
  const TempFolder folder;
  for (int seed = 0; seed < 200; ++seed) {
    const Written written = WriteOne(seed, 4 + seed / 2);
    SCOPED_TRACE(written.text);
    const ReadRequest request = Request(folder.Write("text", written.text));
    const Grid grid = ReadGrid(request, 1 + seed % 3);
    ASSERT_EQ(grid.rows, written.rows);
    ASSERT_EQ(grid.labels, written.labels);
    if (seed % 5 != 0) continue;
    OnRanks(2,
            [&](Comm& team) { SaveShard(team, ReadShard(team, request), folder.Path("saved")); });
    ASSERT_EQ(ReadGrid(Request(folder.Path("saved")), 3), grid);
  }
}

TEST(RoundTrip, EveryWayOfCuttingGivesTheSameRows) {
  const TempFolder folder;
  for (int seed = 0; seed < 8; ++seed) {
    const Written written = WriteOne(seed, 5);
    ReadRequest request = Request(folder.Write("text", written.text));
    for (request.block_bytes = 1; request.block_bytes <= std::ssize(written.text);
         ++request.block_bytes) {
      const int ranks = 1 + static_cast<int>((request.block_bytes + seed) % 3);
      request.options.threads = ranks == 1 ? 2 : 1;
      ASSERT_EQ(ReadGrid(request, ranks).rows, written.rows) << request.block_bytes << " bytes:\n"
                                                             << written.text;
    }
  }
}

}  // namespace
}  // namespace unisum
