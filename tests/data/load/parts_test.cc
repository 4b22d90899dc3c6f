// Input on a cluster: part files, each rank's share of the reading, and hosts that disagree.
#include <fmt/core.h>
#include <gmock/gmock.h>

#include <array>
#include <boost/iostreams/device/back_inserter.hpp>
#include <boost/iostreams/filter/gzip.hpp>
#include <filesystem>
#include <fstream>
#include <numeric>
#include <random>

#include "data/formats/hdf5/save_shard.h"
#include "data/grid.h"
#include "data/io/hdf5.h"
#include "data/load/load.h"
#include "helpers/temp_folder.h"
#include "helpers/thread_communicator.h"
#include "support/agreement.h"
#include "unisum/data_files.h"
#include "unisum/errors.h"

namespace unisum {
namespace {

using testing::AllOf;
using testing::Each;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::Lt;
using testing::StartsWith;

std::string Gzipped(const std::string& text) {
  std::string bytes;
  boost::iostreams::back_insert_device<std::string> sink(bytes);
  boost::iostreams::gzip_compressor compressor;
  compressor.write(sink, text.data(), std::ssize(text));
  compressor.close(sink, std::ios::out);
  return bytes;
}

std::string RandomLines(int count, int seed) {
  std::mt19937 random(seed);
  std::string text;
  for (int row = 0; row < count; ++row) {
    text += fmt::format("{} {}:{}\n", row % 3, 1 + row % 40, random());
  }
  return text;
}

// Row k holds k + 1 throughout, with the label k, the weight 2k and the next state -(k + 1).
void WriteCountingRows(const std::string& path, std::int64_t first, std::int64_t rows,
                       std::int64_t width = 2) {
  std::vector<double> states;
  std::vector<double> next;
  std::vector<double> labels(rows);
  std::vector<double> weights;
  std::iota(labels.begin(), labels.end(), first);
  for (const double label : labels) {
    states.insert(states.end(), width, label + 1);
    next.insert(next.end(), width, -label - 1);
    weights.push_back(2 * label);
  }
  const hdf5::File file = hdf5::File::Create(path);
  file.Write("X", states, {rows, width});
  file.Write("X_next", next, {rows, width});
  file.Write("y", labels);
  file.Write("weight", weights);
}

class Parts : public testing::Test {
 protected:
  TempFolder folder_;
  ReadRequest request_ = Request(folder_.path());
};

TEST_F(Parts, AreInNaturalOrderWithoutMarkers) {
  for (const char* name : {"part-10", "part-2", "part-009", "_SUCCESS", ".hidden", "part-2.crc"}) {
    folder_.Write(name, "");
  }
  std::filesystem::create_directory(folder_.Path("_temporary"));
  const auto in_order =
      ElementsAre(folder_.Path("part-2"), folder_.Path("part-009"), folder_.Path("part-10"));
  EXPECT_THAT(DataFiles(folder_.path()), in_order);
  EXPECT_THAT(DataFiles(folder_.Path("*")), in_order);
  EXPECT_THAT(DataFiles(folder_.Write("part-[2]", "")), ElementsAre(folder_.Path("part-[2]")));
}

TEST_F(Parts, OfTextReadAsTheJoinedFile) {
  const std::array<std::string, 6> texts = {
      RandomLines(30, 1), "", RandomLines(200, 2), "+7 0:1 90:2", RandomLines(9, 3), ""};
  std::string joined;
  for (std::size_t at = 0; at < texts.size(); ++at) {
    folder_.Write(fmt::format("part-{}", 5 * at),
                  at < 2 || at == 4 ? texts[at] : Gzipped(texts[at]));
    joined += texts[at] + "\n";
  }
  const Grid whole = ReadText(joined);
  ASSERT_EQ(whole.index_base, 0);
  for (const int block_bytes : {8, 100, 100'000}) {  // At 8 the long part is streamed.
    for (const int ranks : {1, 2, 5}) {
      request_.block_bytes = block_bytes;
      request_.options.threads = 1 + ranks % 2;
      EXPECT_EQ(ReadGrid(request_, ranks), whole) << block_bytes << " bytes, " << ranks;
    }
  }
}

TEST_F(Parts, ABadLineHasItsOwnPartsNumber) {
  folder_.Write("part-1", RandomLines(50, 1));
  folder_.Write("part-3", "bad too\n");
  const std::string text = RandomLines(90, 2) + "1 x\n";
  for (const std::string& bytes : {text, Gzipped(text)}) {
    const std::string bad = folder_.Write("part-2", bytes);
    for (const int block_bytes : {8, 100'000}) {
      request_.block_bytes = block_bytes;
      EXPECT_THAT(ReadError(request_, 1), StartsWith(bad + ":91: "));
      EXPECT_THAT(ReadError(request_, 4), StartsWith(bad + ":91: "));
    }
  }
  const std::string cut = folder_.Write("part-2", Gzipped(RandomLines(900, 2)).substr(0, 3000));
  EXPECT_THAT(ReadError(request_, 3), AllOf(StartsWith(cut), HasSubstr("cut short")));
}

TEST_F(Parts, ThatAreAbsentEmptyOrMixedAreRefused) {
  EXPECT_THAT(ReadError(Request(folder_.Path("part-*")), 2), HasSubstr("no file matches"));
  folder_.Write("a", "");
  folder_.Write("b", "\n");
  EXPECT_EQ(ReadError(request_, 2), folder_.path() + ": every part is empty");
  const std::string text = folder_.Write("c", "1 1:1\n");
  WriteCountingRows(folder_.Path("d"), 0, 2);
  EXPECT_THAT(ReadError(request_, 3),
              StartsWith(folder_.Path("d") + ": is HDF5, but " + text + " is LIBSVM text"));
  std::filesystem::create_directory(folder_.Path("e"));
  EXPECT_THAT(ReadError(request_, 2), StartsWith(folder_.Path("e") + ": is a directory among"));
}

TEST_F(Parts, OfHdf5KeepTheirWeightsAndNextStates) {
  const TempFolder other;
  WriteCountingRows(other.Path("whole"), 0, 40);
  WriteCountingRows(folder_.Path("0.h5"), 0, 0);
  WriteCountingRows(folder_.Path("1.h5"), 0, 29);
  WriteCountingRows(folder_.Path("2.h5"), 29, 0);
  WriteCountingRows(folder_.Path("3.h5"), 29, 11);
  request_.options.weight = "/weight";
  request_.options.problem = "policy-evaluation";
  request_.block_bytes = 256;
  for (const int ranks : {1, 2, 4}) {
    request_.options.dedicated_coordinator = ranks > 1;
    const Grid grid = Gather(ranks, [&](Comm& team) {
      Shard shard = ReadShard(team, request_);
      for (std::int64_t place = 0; place < shard.matrix.rows; ++place) {
        EXPECT_EQ(shard.weights[place], 2 * shard.labels[place]);
        ForEachEntry(shard.next->matrix, place, [&](Column /*column*/, double value) {
          EXPECT_EQ(value, -shard.labels[place] - 1);
        });
      }
      return shard;
    });
    EXPECT_EQ(grid, ReadGrid(Request(other.Path("whole"))));
  }
  WriteCountingRows(folder_.Path("4.h5"), 40, 1, 1);
  EXPECT_THAT(ReadError(request_, 2), StartsWith(folder_.Path("4.h5") + ": the rows have 1 feat"));
}

TEST_F(Parts, OfSparseHdf5TakeTheGreatestWidth) {
  const TempFolder other;
  const std::array<std::string, 2> texts = {"+1 30:2\n+1 7:1\n", "-1 90:0.5\n"};
  OnRanks(1, [&](Comm& team) {
    for (std::size_t at = 0; at < texts.size(); ++at) {
      SaveShard(team, ReadShard(team, Request(other.Write("text", texts[at]))),
                folder_.Path(std::to_string(at)));
    }
  });
  EXPECT_EQ(ReadGrid(request_, 2), ReadText(texts[0] + texts[1]));
}

TEST_F(Parts, OfATableAreMatchedToTheFirst) {
  const TempFolder other;
  ReadRequest whole = Request(other.Write("whole", "A,B\n0.5,-1.5\n1.5,2.5\n-3.5,4.5\n5.5,-6.5\n"));
  whole.options.problem = request_.options.problem = "mean-variance";
  folder_.Write("1.csv", "A,B\n0.5,-1.5\n1.5,2.5\n");
  const std::string gappy = folder_.Write("2.csv", Gzipped("B,A\n4.5,-3.5\n0.5,NA\n"));
  folder_.Write("3.csv", "5.5,-6.5\n");
  const Grid grid = Gather(3, [&](Comm& team) {
    Shard shard = ReadShard(team, request_);
    EXPECT_THAT(shard.warnings, ElementsAre(HasSubstr("on line 3 of " + gappy)));
    return shard;
  });
  EXPECT_EQ(grid, ReadGrid(whole));
}

TEST(DedicatedCoordinator, HoldsNoRowsAndChangesNoneInTheFile) {
  const TempFolder folder;
  ReadRequest request = Request(folder.Write("data", RandomLines(50, 1)));
  const Grid usual = ReadGrid(request);
  request.options.dedicated_coordinator = true;
  EXPECT_THAT(ReadError(request, 1), HasSubstr("2 or more ranks"));
  for (const int ranks : {2, 4}) {
    const Grid grid = Gather(ranks, [&](Comm& team) {
      Shard shard = ReadShard(team, request);
      EXPECT_EQ(shard.matrix.rows == 0, team.is_coordinator());
      SaveShard(team, shard, folder.Path("saved"), /*piece_values=*/30);
      return shard;
    });
    EXPECT_EQ(grid, usual);
    EXPECT_EQ(ReadGrid(Request(folder.Path("saved"))), usual);
  }
}

// Every rank has a folder of its own, as if on its own host.
class Hosts : public testing::Test {
 protected:
  static constexpr int kRanks = 4;

  void SetUp() override { ASSERT_GE(BytesReadByThisThread(), 0) << "no I/O accounting in /proc"; }

  static std::int64_t BytesReadByThisThread() {
    std::string name;
    std::int64_t bytes = 0;
    return std::ifstream("/proc/thread-self/io") >> name >> bytes ? bytes : -1;
  }

  void WriteOnAll(const std::string& name, const std::string& bytes) const {
    for (const TempFolder& folder : folders_) folder.Write(name, bytes);
  }

  void Read(Comm& team, const std::string& name) const {
    ReadRequest request = Request(folders_[team.rank()].Path(name));
    request.block_bytes = 1 << 15;
    ReadShard(team, request);
  }

  // What each rank reads from disk, as a fraction of `size`.
  std::vector<double> SharesRead(const std::string& name, std::size_t size) const {
    std::vector<double> shares(kRanks);
    OnRanks(kRanks, [&](Comm& team) {
      const std::int64_t before = BytesReadByThisThread();
      Read(team, name);
      shares[team.rank()] =
          static_cast<double>(BytesReadByThisThread() - before) / static_cast<double>(size);
    });
    EXPECT_GE(std::reduce(shares.begin(), shares.end()), 1);
    return shares;
  }

  std::string Refusal(const std::string& name) const {
    std::vector<std::string> messages(kRanks);
    OnRanks(kRanks, [&](Comm& team) {
      try {
        Read(team, name);
      } catch (const InputError& error) {
        messages[team.rank()] = error.what();
      }
    });
    EXPECT_THAT(messages, Each(messages[0]));
    return messages[0];
  }

  static std::string Host(int rank) { return fmt::format("host {} (rank {})", HostName(), rank); }

  std::array<TempFolder, kRanks> folders_;
};

TEST_F(Hosts, OneDecodesACompressedStream) {
  const std::string bytes = Gzipped(RandomLines(200'000, 1));
  WriteOnAll("data", bytes);
  EXPECT_THAT(SharesRead("data", bytes.size()), ElementsAre(Lt(1.3), Lt(0.3), Lt(0.3), Lt(0.3)));
}

TEST_F(Hosts, EachDecodesItsOwnParts) {
  const std::string bytes = Gzipped(RandomLines(100'000, 1));
  for (int part = 0; part < kRanks; ++part) WriteOnAll(std::to_string(part), bytes);
  EXPECT_THAT(SharesRead("", kRanks * bytes.size()), Each(Lt(0.45)));
}

// A chunk with a checksum passes through the filters whole, as a deflated one does. These are far
// taller than a block, and each is read twice: so a fair share is a half.
TEST_F(Hosts, EachDecodesItsOwnChunksOfHdf5) {
  constexpr std::int64_t kRows = 1 << 12;
  constexpr std::int64_t kWidth = 1 << 9;
  const std::vector<std::uint8_t> values(kRows * kWidth, 3);
  std::vector<std::int32_t> indices(values.size());
  std::vector<std::int64_t> offsets(kRows + 1);
  for (std::size_t at = 0; at < indices.size(); ++at) indices[at] = static_cast<int>(at % kWidth);
  for (std::int64_t row = 0; row <= kRows; ++row) offsets[row] = row * kWidth;

  for (const bool sparse : {false, true}) {
    const TempFolder source;
    {
      const hdf5::File file = hdf5::File::Create(source.Path("data"));
      file.Write("y", std::vector<std::uint8_t>(kRows));
      if (sparse) {
        const hdf5::Group matrix = file.CreateGroup("X");
        matrix.SetIntegers("shape", hdf5::Shape{kRows, kWidth});
        matrix.Write("indptr", offsets);
        matrix.Write("indices", indices, {}, hdf5::Checksum::kFletcher32);
        matrix.Write("data", values, {}, hdf5::Checksum::kFletcher32);
      } else {
        file.Write("X", values, {kRows, kWidth}, hdf5::Checksum::kFletcher32);
      }
    }
    const std::string bytes = source.Read("data");
    WriteOnAll("data", bytes);
    EXPECT_THAT(SharesRead("data", bytes.size()), Each(Lt(0.75))) << "sparse: " << sparse;
  }
}

TEST_F(Hosts, OneThatMissesAFileIsNamed) {
  WriteOnAll("1", "1 1:1\n");
  WriteOnAll("2", "0 2:1\n");
  std::filesystem::remove(folders_[2].Path("2"));
  const std::string missing = folders_[2].Path("2");
  EXPECT_EQ(Refusal("2"), missing + ": cannot open: No such file or directory, on " + Host(2));
  for (const char* name : {"", "*"}) {
    EXPECT_EQ(Refusal(name), missing + ": is on " + Host(0) + ", but missing on " + Host(2));
  }
}

TEST_F(Hosts, TwoThatSeeDifferentDataAreNamed) {
  const std::string text = RandomLines(30'000, 1);
  WriteOnAll("data", text);
  EXPECT_EQ(Refusal("data"), "");
  const std::string head_changed = "2" + text.substr(1);
  const std::string tail_changed = text.substr(0, text.size() - 1) + "0";
  for (const std::string& other : {text + "1 1:1\n", head_changed, tail_changed}) {
    const std::string path = folders_[3].Write("data", other);
    EXPECT_THAT(Refusal("data"), AllOf(StartsWith(path), HasSubstr(Host(0)), HasSubstr(Host(3))));
  }
}

}  // namespace
}  // namespace unisum
