#include "data/io/byte_stream.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zstd.h>

#include <array>
#include <boost/iostreams/concepts.hpp>
#include <boost/iostreams/filter/bzip2.hpp>
#include <boost/iostreams/filter/gzip.hpp>
#include <boost/iostreams/filter/lzma.hpp>
#include <cerrno>
#include <stdexcept>
#include <system_error>
#include <utility>
#include <vector>

#include "data/io/encoding.h"
#include "unisum/errors.h"

namespace unisum {

InputFile::InputFile(std::string path)
    : path_(std::move(path)), descriptor_(open(path_.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK)) {
  if (descriptor_ < 0) {
    throw InputError(path_ + ": cannot open: " + std::generic_category().message(errno));
  }
  struct stat status {};
  if (fstat(descriptor_, &status) != 0 || !S_ISREG(status.st_mode)) {
    close(descriptor_);
    throw InputError(path_ + (S_ISDIR(status.st_mode)
                                  ? ": is a directory; name a data file in it"
                                  : ": is a pipe or a device; save its contents to a file first"));
  }
  size_ = status.st_size;
}

InputFile::~InputFile() { close(descriptor_); }

std::int64_t InputFile::ReadAt(std::int64_t offset, std::span<char> buffer) const {
  std::int64_t done = 0;
  while (done < std::ssize(buffer)) {
    const ssize_t count = pread(descriptor_, &buffer[done], buffer.size() - done, offset + done);
    if (count == 0) break;
    if (count > 0) {
      done += count;
    } else if (errno != EINTR) {
      throw InputError(path_ + ": cannot read: " + std::generic_category().message(errno));
    }
  }
  return done;
}

// Also the decoder of a file that is not compressed.
class ByteStream::Decoder : public boost::iostreams::source {
 public:
  explicit Decoder(const InputFile& file) : file_(file) {}
  virtual ~Decoder() = default;

  // Returns the count, or -1 at the end. Throws an ios_base::failure if the data are damaged.
  virtual std::streamsize Decode(std::span<char> buffer) {
    return read(buffer.data(), std::ssize(buffer));
  }

  // The file's own bytes, by the name that Boost.Iostreams calls.
  std::streamsize read(char* buffer, std::streamsize size) {
    const std::int64_t count = file_.ReadAt(offset_, std::span(buffer, size));
    offset_ += count;
    return count > 0 ? count : -1;
  }

 private:
  const InputFile& file_;
  std::int64_t offset_ = 0;
};

namespace {

namespace io = boost::iostreams;
using Decoder = ByteStream::Decoder;

constexpr std::streamsize kBufferBytes = 1 << 16;

template <class Filter>
class BoostDecoder final : public Decoder {
 public:
  BoostDecoder(const InputFile& file, Filter filter) : Decoder(file), filter_(std::move(filter)) {}

  std::streamsize Decode(std::span<char> buffer) override {
    return filter_.read(static_cast<Decoder&>(*this), buffer.data(), std::ssize(buffer));
  }

 private:
  Filter filter_;
};

// Boost's zstd filter takes a truncated file for a whole one, so this calls the library itself.
class ZstdDecoder final : public Decoder {
 public:
  // By default the library refuses the windows of `zstd --long`.
  explicit ZstdDecoder(const InputFile& file) : Decoder(file) {
    ZSTD_DCtx_setParameter(context_.get(), ZSTD_d_windowLogMax,
                           ZSTD_dParam_getBounds(ZSTD_d_windowLogMax).upperBound);
  }

  std::streamsize Decode(std::span<char> buffer) override {
    if (input_.pos == input_.size) {
      const std::streamsize count = read(bytes_.data(), kBufferBytes);
      if (count < 0 && !inside_frame_) return -1;
      input_ = {bytes_.data(), count < 0 ? 0 : static_cast<std::size_t>(count), 0};
    }
    ZSTD_outBuffer output{buffer.data(), buffer.size(), 0};
    const std::size_t result = ZSTD_decompressStream(context_.get(), &output, &input_);
    const bool starved = input_.size == 0 && output.pos == 0;
    if (ZSTD_isError(result) != 0 || starved) throw std::ios_base::failure("zstd");
    inside_frame_ = result != 0;
    return static_cast<std::streamsize>(output.pos);
  }

 private:
  std::unique_ptr<ZSTD_DCtx, decltype(&ZSTD_freeDCtx)> context_{ZSTD_createDCtx(), ZSTD_freeDCtx};
  std::vector<char> bytes_ = std::vector<char>(kBufferBytes);
  ZSTD_inBuffer input_{};
  bool inside_frame_ = false;
};

class BadText : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

// Turns another decoder's text into UTF-8.
class TextDecoder final : public Decoder {
 public:
  TextDecoder(const InputFile& file, std::unique_ptr<Decoder> source, const std::string& encoding)
      : Decoder(file),
        source_(std::move(source)),
        encoding_(encoding),
        transcoder_(encoding.c_str()) {}

  std::streamsize Decode(std::span<char> buffer) override {
    if (ready_.empty() && ended_) return -1;
    if (ready_.empty()) Refill();
    const std::size_t count = ready_.copy(buffer.data(), buffer.size());
    ready_.remove_prefix(count);
    return static_cast<std::streamsize>(count);
  }

 private:
  void Refill() {
    constexpr std::size_t kLongestCharacter = 4;
    const std::size_t left_over = wide_.size();
    wide_.resize(left_over + kBufferBytes);
    const std::streamsize count = source_->Decode(std::span(wide_).subspan(left_over));
    if (left_over >= (count < 0 ? 1 : kLongestCharacter)) {
      throw BadText("the " + encoding_ + " text is cut short or damaged");
    }
    ended_ = count < 0;
    wide_.resize(ended_ ? 0 : left_over + count);
    narrow_ = ended_ ? transcoder_.Finish() : transcoder_.Take(wide_);
    ready_ = narrow_;
  }

  std::unique_ptr<Decoder> source_;
  std::string encoding_;
  Transcoder transcoder_;
  std::string wide_;
  std::string narrow_;
  std::string_view ready_;
  bool ended_ = false;
};

template <class Filter>
std::unique_ptr<Decoder> Through(const InputFile& file, Filter filter) {
  return std::make_unique<BoostDecoder<Filter>>(file, std::move(filter));
}

}  // namespace

ByteStream::ByteStream(const std::string& path, const std::string& encoding) : file_(path) {
  StartDecoder();
  std::array<char, 6> start{};
  const char* wide = WideEncodingOf({start.data(), static_cast<std::size_t>(Read(start))});
  fault_.clear();
  StartDecoder();
  transcoded_ = wide != nullptr || !encoding.empty();
  if (!transcoded_) return;
  decoder_ =
      std::make_unique<TextDecoder>(file_, std::move(decoder_), wide != nullptr ? wide : encoding);
}

void ByteStream::StartDecoder() {
  std::array<char, 6> start{};
  const std::string_view magic(start.data(), file_.ReadAt(0, start));
  if (magic.starts_with("\x1F\x8B")) {
    compression_ = "gzip";
    decoder_ = Through(file_, io::gzip_decompressor(io::gzip::default_window_bits, kBufferBytes));
  } else if (magic.starts_with("BZh")) {
    compression_ = "bzip2";
    decoder_ = Through(file_, io::bzip2_decompressor(false, kBufferBytes));
  } else if (magic.starts_with("\3757zXZ")) {
    compression_ = "xz";
    decoder_ = Through(file_, io::lzma_decompressor(kBufferBytes));
  } else if (magic.starts_with("\x28\xB5\x2F\xFD") || magic.starts_with("\x50\x2A\x4D\x18")) {
    compression_ = "zstd";  // The second signature is pzstd's.
    decoder_ = std::make_unique<ZstdDecoder>(file_);
  } else {
    decoder_ = std::make_unique<Decoder>(file_);
  }
}

ByteStream::~ByteStream() = default;

std::int64_t ByteStream::Read(std::span<char> buffer) {
  std::int64_t done = 0;
  try {
    while (decoder_ && done < std::ssize(buffer)) {
      const std::streamsize count = decoder_->Decode(buffer.subspan(done));
      if (count < 0) decoder_.reset();
      if (count > 0) done += count;
    }
  } catch (const std::ios_base::failure&) {
    fault_ = "the " + std::string(compression_) + " data are cut short or damaged";
    decoder_.reset();
  } catch (const BadText& error) {
    fault_ = error.what();
    decoder_.reset();
  }
  return done;
}

}  // namespace unisum
