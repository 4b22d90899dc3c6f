#include <fmt/core.h>
#include <gmock/gmock.h>

#include <filesystem>

#include "data/grid.h"
#include "helpers/real_data.h"
#include "helpers/temp_folder.h"

namespace unisum {
namespace {

using testing::AllOf;
using testing::HasSubstr;
using testing::StartsWith;

constexpr const char* kUntidy =
    "\xEF\xBB\xBF# a comment\n"
    "+1 qid:7 3:2.5\t 1:-1e-3 # 9:9\r\n"
    "\n"
    "  -1.0\r"
    "1 2:0 40:+.5  \r\n"
    " \t\r"
    "-1 5:1#tight\n"
    "1.0 04:7.";

TEST(Libsvm, ReadsTextAsItIsFound) {
  const Grid grid = ReadText(kUntidy);
  EXPECT_EQ(grid.rows,
            (std::vector<Entries>{{{0, -1e-3}, {2, 2.5}}, {}, {{39, 0.5}}, {{4, 1}}, {{3, 7}}}));
  EXPECT_EQ(grid.labels, (std::vector<double>{1, -1, 1, -1, 1}));
  EXPECT_EQ(grid.classes, (Classes{{-1, "-1.0"}, {1, "+1"}}));
  EXPECT_EQ(grid.features, 40);
  EXPECT_EQ(grid.index_base, 1);
}

TEST(Libsvm, EveryWayOfCuttingTheFileGivesTheSameRows) {
  const TempFolder folder;
  ReadRequest request = Request(folder.Write("data", kUntidy));
  const Grid whole = ReadGrid(request);
  for (request.block_bytes = 1; request.block_bytes <= 90; ++request.block_bytes) {
    for (const int ranks : {1, 2, 3, 7}) {
      request.options.threads = ranks == 2 ? 2 : 1;
      ASSERT_EQ(ReadGrid(request, ranks), whole) << request.block_bytes << " bytes, " << ranks;
    }
  }
}

TEST(Libsvm, EveryWayOfCuttingTheFileReportsTheFirstBadLine) {
  const TempFolder folder;
  ReadRequest request = Request(folder.Write("data", "1 1:1\r\n\r\n#\r2 1:1\n1 2:x\n1 y\nz\n"));
  for (request.block_bytes = 1; request.block_bytes <= 32; ++request.block_bytes) {
    for (const int ranks : {1, 2, 5}) {
      request.options.threads = ranks == 2 ? 2 : 1;
      ASSERT_EQ(ReadError(request, ranks), request.path + ":5: the value in '2:x' is not a number");
    }
  }
}

TEST(Libsvm, ALineMaySpanManyChunks) {
  std::string text = "0 1:1\n1";
  for (int index = 1; index <= 20'000; ++index) text += fmt::format(" {0}:{0}", index);
  const TempFolder folder;
  ReadRequest request = Request(folder.Write("data", text + "\n0 2:1\n"));
  request.block_bytes = 3000;
  const Grid grid = ReadGrid(request, 2);
  ASSERT_EQ(grid.rows.size(), 3);
  EXPECT_EQ(grid.rows[1].size(), 20'000);
  EXPECT_EQ(grid.rows[1].back(), (std::pair<Column, double>{19'999, 20'000}));
}

TEST(Libsvm, IndexZeroAnywhereMakesIndicesCountFromZero) {
  const Grid grid = ReadText("1 1:5 3:6\n2 0:0\n", 2);
  EXPECT_EQ(grid.index_base, 0);
  EXPECT_EQ(grid.features, 4);
  EXPECT_EQ(grid.rows, (std::vector<Entries>{{{1, 5}, {3, 6}}, {}}));
}

TEST(Libsvm, AFileMayHaveNoFeatures) {
  const Grid grid = ReadText("1\n2\n", 3);
  EXPECT_EQ(grid.features, 0);
  EXPECT_EQ(grid.labels, (std::vector<double>{1, 2}));
}

TEST(Libsvm, AGivenSchemaSetsTheWidthAndTheBase) {
  const TempFolder folder;
  ReadRequest request = Request(folder.Write("data", "1 0:9 1:5 3:6\n2 2:7 4:8 5:0 1999999999:1"));
  request.schema = Schema{.features = 3, .index_base = 1};
  Grid grid = ReadGrid(request, 2);
  EXPECT_EQ(grid.rows, (std::vector<Entries>{{{0, 5}, {2, 6}}, {{1, 7}}}));
  EXPECT_EQ(grid.dropped_values, 3);

  request.schema = Schema{.features = 100, .index_base = 0};
  grid = ReadGrid(request, 2);
  EXPECT_EQ(grid.rows, (std::vector<Entries>{{{0, 9}, {1, 5}, {3, 6}}, {{2, 7}, {4, 8}}}));
  EXPECT_EQ(grid.features, 100);
}

TEST(Libsvm, TooManyDistinctLabelsAreNotClasses) {
  std::string text;
  for (int label = 0; label < kMaxClasses; ++label) text += fmt::format("{} 1:1\n", label);
  const TempFolder folder;
  ReadRequest request = Request(folder.Write("data", text + "-0\n"));
  request.block_bytes = 10'000;
  EXPECT_EQ(ReadGrid(request, 3).classes.size(), kMaxClasses);
  folder.Write("data", text + "0.5\n");
  EXPECT_THAT(ReadGrid(request, 3).classes, testing::IsEmpty());
}

TEST(Libsvm, BadLinesAreNamedWithTheirCause) {
  const std::pair<const char*, const char*> cases[] = {
      {"1 3", "expected index:value, found '3'"},
      {"1 3:", "the value in '3:' is not a number"},
      {"1 3: 4", "the value in '3:' is not a number"},
      {"1 3:1.2.3", "the value in '3:1.2.3' is not a number"},
      {"1 3:1,5", "the value in '3:1,5' is not a number"},
      {"1 3:+-1", "the value in '3:+-1' is not a number"},
      {"1 3:1\x01", "'3:1\\x01'"},
      {"1 :3", "the index in ':3'"},
      {"1 -2:3", "the index in '-2:3'"},
      {"1 2.0:3", "the index in '2.0:3'"},
      {"1 3:nan", "'3:nan' is not a finite number"},
      {"1 3:-Inf", "'3:-Inf' is not a finite number"},
      {"1 3:1e999", "'3:1e999' is not a finite number"},
      {"NaN 3:1", "the label 'NaN' is not a finite number"},
      {"cat 3:1", "the label 'cat' is not a number"},
      {"2:1 3:1", "not with a label"},
      {"1,2 3:1", "multi-label"},
      {"1 3:1 3:2", "duplicate feature index 3"},
      {"1 3:0 5:1 3:2", "duplicate feature index 3"},
      {"1 4294967297:1", "above the limit of 2000000000"},
      {"1 99999999999999999999999:1", "above the limit of 2000000000"},
  };
  const TempFolder folder;
  for (const auto& [line, cause] : cases) {
    const std::string path = folder.Write("data", fmt::format("0 1:1\n{}\n0 1:1\n", line));
    EXPECT_THAT(ReadError(Request(path), 2), AllOf(StartsWith(path + ":2: "), HasSubstr(cause)));
  }
}

TEST(Libsvm, AnEndlessLineIsRefused) {
  const TempFolder folder;
  const std::string path = folder.Write("data", "1 1:1\n#" + std::string(600, '-'));
  std::filesystem::resize_file(path, 4 * kMaxLineBytes);
  EXPECT_THAT(ReadError(Request(path)), StartsWith(path + ":2: the line is longer than the limit"));
}

TEST(ReadShard, FilesThatHoldNoDataAreNamed) {
  const TempFolder folder;
  const TempFolder empty_folder;
  const std::pair<std::string, const char*> cases[] = {
      {folder.Path("absent"), "No such file"},
      {empty_folder.path(), "the directory has no data files"},
      {folder.Write("empty", ""), "the file is empty"},
      {folder.Write("blank", "\n# nothing\n"), "the file has no rows"},
      {folder.Write("wide", std::string("\xFF\xFE\x31\x00\x32", 5)), "UTF-16LE text is cut short"},
      {folder.Write("binary", std::string("QK\3\4\0\0", 6)), "is not LIBSVM text, IDX or"},
      {folder.Write("zip", std::string("PK\3\4\0\0", 6)), "is a zip archive"},
  };
  for (const auto& [path, cause] : cases) {
    EXPECT_THAT(ReadError(Request(path), 3), AllOf(StartsWith(path + ": "), HasSubstr(cause)));
  }
}

TEST(ReadShard, OptionsThatCannotBeHonouredAreErrors) {
  const TempFolder folder;
  ReadRequest request = Request(folder.Write("data", "1 1:1\n"));
  request.options.label = "y";
  EXPECT_THAT(ReadError(request), HasSubstr("--label does not apply"));
  request.options.precision = "half";
  EXPECT_THAT(ReadError(request), HasSubstr("--precision is 'half'"));
}

TEST(Libsvm, ReadsRealCompressedText) {
  DATA_FILE_OR_SKIP(path, "news20.bz2");
  const Grid grid = ReadGrid(Request(path), 3);
  EXPECT_EQ(grid.rows.size(), 15'935);
  EXPECT_EQ(grid.features, 62'061);
  EXPECT_EQ(grid.classes.size(), 20);
}

}  // namespace
}  // namespace unisum
