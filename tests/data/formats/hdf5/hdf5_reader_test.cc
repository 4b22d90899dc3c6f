#include <gmock/gmock.h>

#include <limits>

#include "data/grid.h"
#include "data/io/hdf5.h"
#include "helpers/real_data.h"
#include "helpers/temp_folder.h"

namespace unisum {
namespace {

using testing::HasSubstr;
using Integers = std::vector<std::int64_t>;
using Reals = std::vector<double>;

constexpr double kNan = std::numeric_limits<double>::quiet_NaN();

class Hdf5Files : public testing::Test {
 protected:
  hdf5::File Create() const { return hdf5::File::Create(request_.path); }

  void WriteDense(const Reals& values, const Reals& labels) const {
    const hdf5::File file = Create();
    file.Write("X", values, {2, std::ssize(values) / 2});
    file.Write("y", labels);
  }

  // Two rows of 50 columns.
  void WriteSparse(const Integers& offsets, const Integers& indices, const Reals& values) const {
    const hdf5::File file = Create();
    const hdf5::Group matrix = file.CreateGroup("X");
    matrix.SetIntegers("shape", Integers{2, 50});
    matrix.Write("indptr", offsets);
    matrix.Write("indices", indices);
    matrix.Write("data", values);
    file.Write("y", Reals{0, 1});
  }

  TempFolder folder_;
  ReadRequest request_ = Request(folder_.Path("data.h5"));
};

TEST_F(Hdf5Files, NamedChunkedArraysOfAnyRankAreFlattened) {
  {
    const hdf5::Group train = Create().CreateGroup("train");
    train.Write("data", std::vector<std::int32_t>{1, 0, 0, -2, 0, 300, 0, 0}, {2, 2, 2},
                hdf5::Checksum::kFletcher32);
    train.Write("target", std::vector<std::uint8_t>{4, 2}, {2, 1});
  }
  EXPECT_THAT(ReadError(request_, 2),
              HasSubstr("--features (the file has /train/data, /train/target)"));
  request_.options.features = "/train/data";
  EXPECT_THAT(ReadError(request_, 2), HasSubstr("there is no /y; name the labels with --label"));
  request_.options.label = "train/target";
  const Grid grid = ReadGrid(request_, 3);
  EXPECT_EQ(grid.rows, (std::vector<Entries>{{{0, 1}, {3, -2}}, {{1, 300}}}));
  EXPECT_EQ(grid.classes, (Classes{{2, "2"}, {4, "4"}}));
}

TEST_F(Hdf5Files, AMostlyZeroArrayIsHeldSparse) {
  Reals values(200);
  values[7] = 0.1;
  values[199] = -3;
  WriteDense(values, {0, 1});
  const Grid grid = ReadGrid(request_, 2);
  EXPECT_EQ(grid.storage, "sparse double");
  EXPECT_EQ(grid.rows, (std::vector<Entries>{{{7, 0.1}}, {{99, -3}}}));
}

TEST_F(Hdf5Files, SparseRowsAreSortedAndCutToAGivenWidth) {
  WriteSparse({0, 3, 5}, {9, 4, 2, 1, 49}, {1, 0, 3, 4, 5});
  EXPECT_EQ(ReadGrid(request_, 2).rows,
            (std::vector<Entries>{{{2, 3}, {9, 1}}, {{1, 4}, {49, 5}}}));
  request_.schema = Schema{.features = 9};
  const Grid grid = ReadGrid(request_, 2);
  EXPECT_EQ(grid.rows, (std::vector<Entries>{{{2, 3}}, {{1, 4}}}));
  EXPECT_EQ(grid.dropped_values, 2);
}

TEST_F(Hdf5Files, BadDenseArraysAreRefused) {
  WriteDense({1, 2, 3, kNan}, {0, 1});
  EXPECT_THAT(ReadError(request_, 2), HasSubstr("/X: row 1 (counting from 0) holds nan"));
  WriteDense({1, 2, 3, 4}, {kNan, 1});
  EXPECT_THAT(ReadError(request_, 2), HasSubstr("/y: row 0 (counting from 0) holds nan"));
  WriteDense({1, 2, 3, 4}, {0, 1, 2});
  EXPECT_THAT(ReadError(request_, 2), HasSubstr("not one label for each of the 2 rows"));
  request_.schema = Schema{.features = 3};
  EXPECT_THAT(ReadError(request_, 2), HasSubstr("have 2 features, but the training data had 3"));
}

TEST_F(Hdf5Files, BadSparseMatricesAreRefused) {
  const auto error = [&](const Integers& offsets, const Integers& indices, const Reals& values) {
    WriteSparse(offsets, indices, values);
    return ReadError(request_, 2);
  };
  EXPECT_THAT(error({0, 2}, {1, 2}, {1, 1}), HasSubstr("compressed sparse rows"));
  EXPECT_THAT(error({0, 1, 2}, {1}, {1, 1}), HasSubstr("compressed sparse rows"));
  EXPECT_THAT(error({1, 1, 2}, {1, 2}, {1, 1}), HasSubstr("must run from 0 to 2"));
  EXPECT_THAT(error({0, 9, 2}, {1, 2}, {1, 1}), HasSubstr("lies outside 'data'"));
  EXPECT_THAT(error({0, 1, 2}, {1, 50}, {1, 1}), HasSubstr("column 50, which is outside"));
  EXPECT_THAT(error({0, 1, 2}, {-1, 2}, {1, 1}), HasSubstr("column -1, which is outside"));
  EXPECT_THAT(error({0, 2, 2}, {3, 3}, {1, 1}), HasSubstr("duplicate of column 3"));
  EXPECT_THAT(error({0, 1, 2}, {1, 2}, {1, kNan}), HasSubstr("not a finite number"));
}

TEST_F(Hdf5Files, ANewerFormatIsRefusedByName) {
  Create().SetInteger("format_version", 3);
  EXPECT_THAT(ReadError(request_, 2), HasSubstr("format_version is 3"));
}

TEST_F(Hdf5Files, ATruncatedFileIsRefused) {
  WriteDense(Reals(2000, 0.1), {0, 1});
  folder_.Write("data.h5", folder_.Read("data.h5").substr(0, 9000));
  EXPECT_THAT(ReadError(request_, 2), HasSubstr("truncated"));
}

TEST_F(Hdf5Files, AChecksumCatchesDamage) {
  {
    const hdf5::File file = Create();
    file.Write("y", Reals{0, 1});
    file.Write("X", std::vector<std::uint8_t>(200, 'x'), {2, 100}, hdf5::Checksum::kFletcher32);
  }
  std::string bytes = folder_.Read("data.h5");
  bytes.at(bytes.find("xxxxxxxx")) = 'y';
  folder_.Write("data.h5", bytes);
  EXPECT_THAT(ReadError(request_, 2), HasSubstr("cannot read /X"));
}

TEST(Hdf5, ReadsRealDeflatedArrays) {
  DATA_FILE_OR_SKIP(path, "usps.h5");
  ReadRequest request = Request(path);
  request.options.features = "/train/data";
  request.options.label = "/train/target";
  const Grid grid = ReadGrid(request, 3);
  EXPECT_EQ(grid.rows.size(), 7291);
  EXPECT_EQ(grid.features, 256);
  EXPECT_EQ(grid.classes.size(), 10);
}

}  // namespace
}  // namespace unisum
