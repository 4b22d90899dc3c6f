#include "storage/table_array.h"

#include <gmock/gmock.h>

#include <filesystem>
#include <random>

#include "helpers/temp_folder.h"

namespace unisum {
namespace {

KeyTable RandomTable(int width, double fill, std::int64_t limit, double mean_step) {
  std::mt19937_64 random(limit);
  std::geometric_distribution<std::int64_t> gap(1 / mean_step);
  std::normal_distribution<double> normal;
  KeyTable table{.width = width, .fill = fill};
  std::vector<double> row(width);
  for (std::int64_t key = gap(random); key < limit; key += 1 + gap(random)) {
    for (double& value : row) value = random() % 8 == 0 ? fill : normal(random);
    table.Append(static_cast<Column>(key), row);
  }
  return table;
}

void Write(const std::string& path, const KeyTable& table, const hdf5::Shape& shape) {
  const hdf5::File file = hdf5::File::Create(path);
  WriteTable(file, "/table", shape, table.fill, [&](PieceVisitor visit) { visit(table); });
}

KeyTable ReadBack(const std::string& path, const KeyTable& like) {
  KeyTable read{.width = like.width, .fill = like.fill};
  ReadTable(hdf5::File::OpenToRead(path).OpenArray("/table", hdf5::Gaps::kAllowed), like.fill,
            [&](const KeyTable& piece) { read.Append(piece); });
  return read;
}

// HDF5 inflates with zlib, which also checks the streams' sums.
TEST(TableArray, IsAnOrdinaryDenseArrayToHdf5) {
  const TempFolder folder;
  const std::string path = folder.Path("table.h5");
  for (const std::int64_t limit : {1, 33, 4096, 50'000}) {
    for (const double step : {1.001, 1.2, 2.0, 30.0, 5000.0}) {
      for (const double fill : {0.0, 1.0}) {
        SCOPED_TRACE(testing::Message() << limit << " keys, steps of " << step << ", " << fill);
        const KeyTable table = RandomTable(1, fill, limit, step);
        Write(path, table, {limit});
        EXPECT_TRUE(
            hdf5::File::OpenToRead(path).OpenArray("/table", hdf5::Gaps::kAllowed).Read<double>() ==
            table.Dense(limit));
        EXPECT_TRUE(ReadBack(path, table).values == table.values);
      }
    }
  }
}

TEST(TableArray, UnusedKeysTakeAlmostNoRoom) {
  constexpr std::int64_t kLimit = 400'000'000;
  const TempFolder folder;
  const std::string path = folder.Path("table.h5");
  const KeyTable table = RandomTable(3, 0, kLimit, 1e6);
  Write(path, table, {3, kLimit});
  EXPECT_LT(std::filesystem::file_size(path), 400 * table.values.size());
  const KeyTable read = ReadBack(path, table);
  EXPECT_EQ(read.keys, table.keys);
  EXPECT_EQ(read.values, table.values);
}

}  // namespace
}  // namespace unisum
