#include <fmt/core.h>
#include <gmock/gmock.h>

#include <boost/iostreams/device/back_inserter.hpp>
#include <boost/iostreams/filter/bzip2.hpp>
#include <boost/iostreams/filter/gzip.hpp>
#include <boost/iostreams/filter/lzma.hpp>
#include <boost/iostreams/filter/zstd.hpp>

#include "data/grid.h"
#include "helpers/temp_folder.h"

namespace unisum {
namespace {

namespace io = boost::iostreams;

template <class Compressor>
std::string Compress(const std::string& text) {
  std::string bytes;
  io::back_insert_device<std::string> sink(bytes);
  Compressor compressor;
  compressor.write(sink, text.data(), std::ssize(text));
  compressor.close(sink, std::ios::out);
  return bytes;
}

struct Codec {
  const char* name;
  std::string (*compress)(const std::string&);
};

std::ostream& operator<<(std::ostream& out, const Codec& codec) { return out << codec.name; }

std::string Lines(int count) {
  std::string text;
  for (int row = 0; row < count; ++row) {
    text += fmt::format("{} {}:{}\r\n", row % 3, 1 + row % 50, row * 0.37);
  }
  return text;
}

class Compressed : public testing::TestWithParam<Codec> {
 protected:
  ReadRequest Holding(const std::string& bytes) { return Request(folder_.Write("data", bytes)); }

 private:
  TempFolder folder_;
};

TEST_P(Compressed, ReadsAsThePlainTextHoweverItIsCut) {
  const std::string text = "\xEF\xBB\xBF" + Lines(4) + "\n7\r8 1:1";
  const Grid plain = ReadText(text);
  ReadRequest request = Holding(GetParam().compress(text));
  for (request.block_bytes = 1; request.block_bytes <= std::ssize(text); ++request.block_bytes) {
    ASSERT_EQ(ReadGrid(request, 1 + request.block_bytes % 3), plain) << request.block_bytes;
  }
}

TEST_P(Compressed, ReadsStreamsJoinedEndToEnd) {
  const std::string first = Lines(30'000);
  const std::string second = Lines(5);
  EXPECT_EQ(ReadGrid(Holding(GetParam().compress(first) + GetParam().compress(second)), 2),
            ReadText(first + second));
}

TEST_P(Compressed, EveryTruncationIsAnError) {
  const std::string whole = GetParam().compress(Lines(60));
  for (std::size_t length = 6; length < whole.size(); ++length) {
    ASSERT_THAT(ReadError(Holding(whole.substr(0, length)), 1 + length % 2),
                testing::HasSubstr("cut short or damaged"))
        << length << " of " << whole.size();
  }
}

TEST_P(Compressed, ATruncatedSecondStreamIsAnError) {
  const std::string stream = GetParam().compress(Lines(60));
  for (const std::size_t length : {std::size_t{1}, std::size_t{8}, stream.size() - 1}) {
    EXPECT_THAT(ReadError(Holding(stream + stream.substr(0, length))),
                testing::HasSubstr("cut short or damaged"))
        << length;
  }
}

TEST_P(Compressed, DamageIsTheSameErrorOnAnyRankCount) {
  std::string bytes = GetParam().compress(Lines(3000));
  bytes.replace(bytes.size() / 2, 64, 64, '\xFF');
  ReadRequest request = Holding(bytes);
  request.block_bytes = 1000;
  EXPECT_THAT(ReadError(request), testing::StartsWith(request.path));
  EXPECT_EQ(ReadError(request, 4), ReadError(request));
}

TEST_P(Compressed, ABadLineIsNumbered) {
  ReadRequest request = Holding(GetParam().compress(Lines(500) + "1 x\n" + Lines(5)));
  request.block_bytes = 100;
  EXPECT_THAT(ReadError(request, 3), testing::StartsWith(request.path + ":501: "));
}

INSTANTIATE_TEST_SUITE_P(, Compressed,
                         testing::Values(Codec{"gzip", Compress<io::gzip_compressor>},
                                         Codec{"bzip2", Compress<io::bzip2_compressor>},
                                         Codec{"xz", Compress<io::lzma_compressor>},
                                         Codec{"zstd", Compress<io::zstd_compressor>}),
                         testing::PrintToStringParamName());

}  // namespace
}  // namespace unisum
