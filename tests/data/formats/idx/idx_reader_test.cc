#include <gmock/gmock.h>

#include "data/formats/hdf5/save_shard.h"
#include "data/grid.h"
#include "data/load/load.h"
#include "data/load/storage_plan.h"
#include "helpers/temp_folder.h"

namespace unisum {
namespace {

using testing::HasSubstr;

std::string Idx(char type, const std::vector<int>& shape, const std::vector<int>& bytes) {
  std::string file = {0, 0, type, static_cast<char>(shape.size())};
  for (const int extent : shape) {
    for (const int shift : {24, 16, 8, 0}) file += static_cast<char>(extent >> shift);
  }
  for (const int byte : bytes) file += static_cast<char>(byte);
  return file;
}

class IdxFiles : public testing::Test {
 protected:
  TempFolder folder_;
  std::string images_ = Idx(8, {3, 2, 2}, {0, 255, 0, 3, 0, 0, 0, 0, 77, 0, 0, 1});
  std::string labels_path_ = folder_.Write("t-labels-idx1-ubyte", Idx(8, {3}, {9, 0, 9}));
  ReadRequest request_ = Request(folder_.Write("t-images-idx3-ubyte", images_));
};

TEST_F(IdxFiles, PixelsAreDividedBy255AndLabelsFoundByName) {
  request_.block_bytes = 1;
  const Grid grid = ReadGrid(request_, 2);
  EXPECT_EQ(grid.rows,
            (std::vector<Entries>{
                {{1, 1}, {3, 3 * kPixelScale}}, {}, {{0, 77 * kPixelScale}, {3, kPixelScale}}}));
  EXPECT_EQ(grid.labels, (std::vector<double>{9, 0, 9}));
  EXPECT_EQ(grid.classes, (Classes{{0, "0"}, {9, "9"}}));
  EXPECT_EQ(grid.storage, "dense byte");
}

TEST_F(IdxFiles, PixelsSavedAsFloatsComeBackAsBytes) {
  const Grid grid = Gather(2, [&](Comm& team) {
    Shard shard = ReadShard(team, request_);
    SaveShard(team, shard, folder_.Path("data.h5"));
    return shard;
  });
  EXPECT_EQ(ReadGrid(Request(folder_.Path("data.h5"))), grid);
}

TEST_F(IdxFiles, WiderTypesAreBigEndianAndUnscaled) {
  ReadRequest request = Request(folder_.Write("x", Idx(0x0B, {1, 2}, {1, 2, 255, 254})));
  request.options.label = folder_.Write("y", Idx(0x0D, {1}, {0x3F, 0xC0, 0, 0}));
  const Grid grid = ReadGrid(request);
  EXPECT_EQ(grid.rows, (std::vector<Entries>{{{0, 258}, {1, -2}}}));
  EXPECT_EQ(grid.labels, std::vector{1.5});

  folder_.Write("y", Idx(0x0D, {1}, {0x7F, 0xC0, 0, 0}));
  EXPECT_THAT(ReadError(request), HasSubstr("not a finite number"));
}

TEST_F(IdxFiles, BadImagesAreRefused) {
  const std::pair<std::string, const char*> cases[] = {
      {images_.substr(0, 6), "shorter than its header says"},
      {images_.substr(0, images_.size() - 1), "shorter than its header says"},
      {images_ + "x", "longer than its header says"},
      {Idx(8, {2, 1}, {1, 2}), "not one label for each of the 2 rows"},
      {Idx(8, {3, 1 << 30, 1 << 30}, {}), "too large"},
      {Idx(8, {3}, {1, 2, 3}), "a file of labels"},
  };
  for (const auto& [bytes, cause] : cases) {
    folder_.Write("t-images-idx3-ubyte", bytes);
    EXPECT_THAT(ReadError(request_, 2), HasSubstr(cause));
  }
}

TEST_F(IdxFiles, MissingLabelsNameTheOption) {
  EXPECT_THAT(ReadError(Request(folder_.Write("other", images_)), 2), HasSubstr("--label"));
}

TEST_F(IdxFiles, AnotherWidthThanTheModelsIsRefused) {
  request_.schema = Schema{.features = 5};
  EXPECT_THAT(ReadError(request_), HasSubstr("have 4 features, but the training data had 5"));
}

}  // namespace
}  // namespace unisum
