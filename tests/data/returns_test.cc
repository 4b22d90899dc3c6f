// Tables of returns, returns in other formats, and transitions.
#include <fmt/core.h>
#include <gmock/gmock.h>

#include <random>

#include "data/formats/hdf5/save_shard.h"
#include "data/formats/hdf5/schema_file.h"
#include "data/grid.h"
#include "data/io/hdf5.h"
#include "data/load/load.h"
#include "helpers/real_data.h"
#include "helpers/temp_folder.h"
#include "helpers/thread_communicator.h"
#include "support/solo_communicator.h"

namespace unisum {
namespace {

using testing::Contains;
using testing::ElementsAre;
using testing::HasSubstr;
using Names = std::vector<std::string>;
using Reals = std::vector<double>;
using ReturnRows = std::vector<Entries>;

const ReturnRows kTwoByTwo = {{{0, 1.5}, {1, -2}}, {{0, 0.25}, {1, 3}}};

Shard ReadAlone(const ReadRequest& request) {
  SoloComm team;
  return ReadShard(team, request);
}

// Of text in which each byte is a character.
std::string Utf16(const std::string& text, bool big_endian) {
  std::string wide;
  for (const char c : text) wide += big_endian ? std::string{'\0', c} : std::string{c, '\0'};
  return wide;
}

class Returns : public testing::Test {
 protected:
  ReadRequest For(const std::string& path) const {
    ReadRequest request = Request(path);
    request.options.problem = problem_;
    return request;
  }
  ReadRequest Holding(const std::string& text) const { return For(folder_.Write("data", text)); }

  ReadRequest Converted(const ReadRequest& request) const {
    const std::string path = folder_.Path("converted.h5");
    OnRanks(3, [&](Comm& team) { SaveShard(team, ReadShard(team, request), path); });
    return For(path);
  }

  TempFolder folder_;
  std::string problem_ = "mean-variance";
};

TEST_F(Returns, EveryFormOfATableGivesTheSameRowsAndNames) {
  const std::string plain = "Date,A,B\n20200130,1.5,-2\n20200131,0.25,3\n";
  for (const std::string& text : Names{
           plain,
           "\xEF\xBB\xBF" + plain,
           "\xFF\xFE" + Utf16(plain, false),
           "\xFE\xFF" + Utf16(plain, true),
           Utf16(plain, false),
           "A,B\r1.5,-2\r.25,+3",
           "A|B|Remarks\n15e-1|(2)|fine\n0.25|3|\n",
           "sep=;\r\nTag;A;B\r\n30.01.2020;1,5;-2\r\n;;\r\n31.01.2020;0,25;3\r\n",
           "x\t A \tB\xC2\xA0\n2020-01-30 16:00\t 1.5 \t\u22122\n2020-01-31 16:00\t0.25\t3\n",
           "\"\",\"A\",\"B\"\n\"Jan 30, 2020\",\"1,5\",\"-2\"\n\"Jan 31, 2020\",\"0,25\",\"3\"\n",
           "Returns, daily, net\n\n,A,B\n1926,1.5%,-2 %\n\n1927,0.25%,3%\n\nCopyright, 2023\n",
           "Title,,,,\n,A,B,when,\n,1.5,-2,192607,\n,0.25,3,192608,\n",
           "Date,A,B\n,%,%\n1/30/20,1.5,-2\n# a comment\n1/31/20,0.25,3\n",
           "Year,Month,A,B\n2020,1,1.5,-2\n2020,2,0.25,3\n",
           plain + "\nEqual weights\nDate,A,B\n20200130,7,x\n",
       }) {
    const Grid grid = ReadGrid(Holding(text), 2);
    EXPECT_EQ(grid.rows, kTwoByTwo) << text;
    EXPECT_EQ(grid.labels, (Reals{0, 0}));
    EXPECT_EQ(ReadAlone(Holding(text)).schema.feature_names, (Names{"A", "B"})) << text;
  }
}

TEST_F(Returns, HeadersMayBeAbsentNumberedOrMisleading) {
  const std::vector<std::pair<std::string, Names>> cases = {
      {"1.5,-2\n0.25,3\n", {}},
      {"192607,1.5,-2\n192608,0.25,3\n", {}},
      {"0,1\n1.5,-2\n0.25,3\n", {"0", "1"}},
      {"date,10107,14593\n192607,1.5,-2\n192608,0.25,3\n", {"10107", "14593"}},
      {"DAY,TIME\n1.5,-2\n0.25,3\n", {"DAY", "TIME"}},
      {"\xC9nergie,\"a,\n\"\"b\"\"\"\n1.5,-2\n0.25,3\n", {"Énergie", "a, \"b\""}},
  };
  for (const auto& [text, names] : cases) {
    EXPECT_EQ(ReadGrid(Holding(text)).rows, kTwoByTwo) << text;
    EXPECT_EQ(ReadAlone(Holding(text)).schema.feature_names, names) << text;
  }
}

TEST_F(Returns, NumbersOfAnyLengthAreReadAsTheNearestDouble) {
  std::mt19937 random(1);
  std::string text = "A,B\n";
  ReturnRows expected;
  for (int row = 0; row < 5000; ++row) {
    std::string cell(1 + random() % 20, '1');
    for (char& digit : cell) digit = static_cast<char>('1' + random() % 9);
    if (const std::size_t point = random() % 22; point <= cell.size()) cell.insert(point, ".");
    if (random() % 2 == 0 && std::stod(cell) != 999) cell.insert(cell.begin(), '-');
    expected.push_back({{0, std::stod(cell)}, {1, std::stod(cell)}});
    text += fmt::format("{0},{0}\n", cell);
  }
  EXPECT_TRUE(ReadGrid(Holding(text)).rows == expected);
}

TEST_F(Returns, EveryWayOfCuttingATableGivesTheSameRows) {
  const Names line_ends = {"\n", "\r\n", "\r"};
  const Names remarks = {"", "5\" disk", "\"a,\n\n7,b\"", "\"\r\n\"\"\r\"", "\"\n1,2,3\n\""};
  for (unsigned seed = 0; seed < 4; ++seed) {
    std::mt19937 random(seed);
    const auto any = [&](const Names& choices) { return choices[random() % choices.size()]; };
    std::string text = "\"A\ntitle\"\nDate,A,Remarks,B\n2000,1,x,1\n";
    ReturnRows expected = {{{0, 1}, {1, 1}}};
    for (int row = 1; row < 7; ++row) {
      const double value = static_cast<double>(1 + random() % 999) / 100;
      const bool missing = row == 2 || random() % 5 == 0;
      text += fmt::format("{},{},{},{}{}{}", 2000 + row, value, any(remarks),
                          missing ? "NA" : "-1.5", any(line_ends), any({"", ",,\r\n"}));
      if (!missing) expected.push_back({{0, value}, {1, -1.5}});
    }
    ReadRequest request = Holding(text + "Another table\nDate,C,D\n2000,1,2\n2001,1,2,3,4\n");
    request.schema = Schema{.features = 2, .problem = problem_, .feature_names = {"A", "B"}};
    const Names warnings = ReadAlone(request).warnings;
    ASSERT_EQ(warnings.size(), 2) << text;
    for (request.block_bytes = 1; request.block_bytes < std::ssize(text); ++request.block_bytes) {
      const int ranks = 1 + static_cast<int>(random() % 3);
      request.options.threads = 1 + static_cast<int>(random() % 2);
      const Grid grid = Gather(ranks, [&](Comm& team) {
        Shard shard = ReadShard(team, request);
        EXPECT_EQ(shard.warnings, warnings);
        return shard;
      });
      ASSERT_EQ(grid.rows, expected) << text << request.block_bytes << " bytes, " << ranks;
    }
  }
}

TEST_F(Returns, AFaultHasOneMessageHoweverTheTableIsCut) {
  const std::string start = "Date,A,B\r\n2000,1.5,2.5\r\n";
  const std::vector<std::pair<std::string, std::string>> cases = {
      {start + "\"2001\n\",1,2\n2002,1,x\n2003,y,1\n", ":5: 'x' in column 3 ('B') is not a number"},
      {"Date,A,B\n2000,x,y\n2001,1.5,2.5\n", ":2: 'x' in column 2 ('A') is not a number"},
      {start + "2001,1,inf\n", ":3: 'inf' in column 3 ('B') is not a number"},
      {start + "2001,1\n", ":3: the row has 2 cells, but the table has 3 columns"},
      {start + "2001,1,2,5\n", ":3: the row has 4 cells, but the table has 3 columns"},
      {start + "2001,\"1,2\n2002,1,2\n", ":3: a quote in this row is never closed"},
      {start + "Total,1,2\n", ":3: 'Total' in column 1 ('Date') is not a date"},
      {start + "page two\n\n2001,1,2\n", ":3: a line of text interrupts the rows"},
      {start + "2001,1%,2\n", ":3: '1%' in column 2 ('A') has a % sign, unlike"},
      {start + "2001,\"1,5\",2\n", ":3: '1,5' in column 2 ('A') has a comma, but"},
      {"A\tB\n1,234\t5\n", ":2: the comma in '1,234' may mark decimals or thousands"},
      {"A,B\n1.5,2,3\n", ":2: the row has 3 cells, but the header above it has 2"},
      {"A\n1,5\n2,5\n", ":2: the row has 2 cells, but the header above it has 1"},
      {"A,A\n1.5,2\n", ":1: column 2 ('A') has the name of an earlier column"},
      {"A,B\n1.5,\n2.5,-999\n", ": every return of column 'B' is missing"},
      {"A,B\n1.5,\nNA,2.5\n", ": no rows are left"},
      {"A,B\n", ": found no row of numbers"},
  };
  for (const auto& [text, message] : cases) {
    ReadRequest request = Holding(text);
    for (const int bytes : {1, 7, 16, 1000}) {
      request.block_bytes = bytes;
      EXPECT_THAT(ReadError(request, 1 + bytes % 3), HasSubstr(request.path + message));
    }
  }
}

TEST_F(Returns, RowsThatMissOneAreLeftOutOfEveryFormat) {
  const auto expect = [](const ReadRequest& request, const std::string& warning) {
    const Grid grid = ReadGrid(request, 3);
    EXPECT_EQ(grid.rows, kTwoByTwo);
    EXPECT_EQ(grid.labels, (Reals{0, 0}));
    EXPECT_THAT(ReadAlone(request).warnings, ElementsAre(HasSubstr(warning)));
  };
  expect(Holding("Date,A,B\n2000-01,,\n2000-02,1.5,-2\n2000-03,-99.99,1\n2000-04,1,#N/A\n"
                 "2000-05,0.25,3\n2000-06,-999,1\n"),
         "4 of 6 rows for a missing return; the first is on line 2, column 'A'");
  const std::string second_row = "the first is in row 1 (counting from 0), asset 2";
  expect(Holding("7 1:1.5 2:-2\n7 2:-999\n8 1:0.25 2:3\n"), second_row);
  const std::string path = folder_.Path("returns.h5");
  hdf5::File::Create(path).Write("X", std::vector<float>{1.5, -2, 1, -99.99F, 0.25, 3}, {3, 2});
  expect(For(path), second_row);
}

TEST_F(Returns, AModelMatchesColumnsByNameAndConvertKeepsThem) {
  const std::string model = folder_.Path("model.h5");
  WriteSchema(ReadAlone(Holding("A,B\n1.5,2\n")).schema, hdf5::File::Create(model));
  const Schema schema = ReadSchema(hdf5::File::OpenToRead(model));

  const ReadRequest table = Holding("b,C,A\n-2,9,1.5\n3,9,0.25\n");
  for (ReadRequest request : {table, Converted(table)}) {
    request.options.problem.clear();
    request.schema = schema;
    EXPECT_EQ(ReadGrid(request, 2).rows, kTwoByTwo);
    EXPECT_THAT(ReadAlone(request).notices, Contains(HasSubstr("left out column 'C'")));
    request.schema->feature_names[0] = "D";
    EXPECT_THAT(ReadError(request, 2), HasSubstr("there is no column 'D'"));
  }
}

TEST_F(Returns, TheFrenchLibrarysFileGivesItsFirstTable) {
  DATA_FILE_OR_SKIP(path, "10_Industry_Portfolios.CSV");
  const Shard shard = ReadAlone(For(path));
  EXPECT_EQ(shard.total_rows, 1167);
  EXPECT_EQ(shard.schema.features, 10);
  EXPECT_EQ(shard.schema.feature_names.at(7), "Hlth");
  EXPECT_THAT(shard.warnings, ElementsAre(HasSubstr("another follows, from line 1182")));
}

class Transitions : public Returns {
 protected:
  Transitions() { problem_ = "policy-evaluation"; }

  hdf5::File WithoutNextStates() const {
    hdf5::File file = hdf5::File::Create(path_);
    file.Write("X", Reals{1.5, -2, 0.25, 3}, {2, 2});
    file.Write("y", Reals{4, 5});
    return file;
  }

  std::string path_ = folder_.Path("transitions.h5");
};

TEST_F(Transitions, NextStatesAreDealtWithTheirRowsAndSurviveConvert) {
  {
    using Integers = std::vector<std::int64_t>;
    const hdf5::Group next = WithoutNextStates().CreateGroup("X_next");
    next.SetIntegers("shape", Integers{2, 2});
    next.Write("indptr", Integers{0, 1, 1});
    next.Write("indices", Integers{1});
    next.Write("data", Reals{7});
  }
  for (const ReadRequest& request : {For(path_), Converted(For(path_))}) {
    EXPECT_EQ(ReadGrid(request, 3).rows, kTwoByTwo);
    EXPECT_EQ(ReadGrid(request).labels, (Reals{4, 5}));
    EXPECT_EQ(Gather(3, [&](Comm& team) { return *ReadShard(team, request).next; }).rows,
              (ReturnRows{{{1, 7}}, {}}));
  }
}

TEST_F(Transitions, NextStatesMustBeThereAndOfTheSameShape) {
  WithoutNextStates();
  EXPECT_THAT(ReadError(For(path_), 2), HasSubstr("there is no /X_next"));
  WithoutNextStates().Write("X_next", Reals{1, 2}, {1, 2});
  EXPECT_THAT(ReadError(For(path_), 2), HasSubstr("/X_next is 1 x 2, but /X is 2 x 2"));
  EXPECT_THAT(ReadError(Holding("1 1:1\n"), 2), HasSubstr("transitions must be HDF5"));
}

}  // namespace
}  // namespace unisum
