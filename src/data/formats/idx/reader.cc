// IDX, the format of MNIST: two zero bytes, a type, a count of dimensions, the dimensions, and the
// values, all big-endian. The coordinator reads it, since it is nearly always one gzip stream.
#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <filesystem>

#include "data/formats/formats.h"
#include "data/io/byte_stream.h"
#include "data/load/storage_plan.h"
#include "support/agreement.h"
#include "support/pages.h"
#include "support/refuse.h"
#include "unisum/errors.h"

namespace unisum {
namespace {

template <class T>
double FromBigEndian(const char* bytes) {
  std::array<char, sizeof(T)> reversed{};
  std::reverse_copy(bytes, bytes + sizeof(T), reversed.begin());
  return static_cast<double>(std::bit_cast<T>(reversed));
}

struct NumberType {
  char code;
  int bytes;
  double (*decode)(const char*);
};

constexpr char kUnsignedByte = 0x08;
constexpr std::array<NumberType, 6> kNumberTypes = {{
    {kUnsignedByte, 1, FromBigEndian<std::uint8_t>},
    {0x09, 1, FromBigEndian<std::int8_t>},
    {0x0B, 2, FromBigEndian<std::int16_t>},
    {0x0C, 4, FromBigEndian<std::int32_t>},
    {0x0D, 4, FromBigEndian<float>},
    {0x0E, 8, FromBigEndian<double>},
}};

// Null unless `head` starts as an IDX file does.
const NumberType* TypeIn(std::string_view head) {
  if (head.size() < 4 || head[0] != 0 || head[1] != 0 || head[3] == 0) return nullptr;
  const auto found = std::ranges::find(kNumberTypes, head[2], &NumberType::code);
  return found == kNumberTypes.end() ? nullptr : &*found;
}

// One file, as rows along its first dimension.
class IdxFile {
 public:
  explicit IdxFile(const std::string& path) : path_(path), stream_(path) {
    const char* magic = Take(4);
    type_ = TypeIn({magic, 4});
    if (type_ == nullptr) Fail("not an IDX file");
    dimensions_ = static_cast<unsigned char>(magic[3]);
    rows_ = TakeExtent();
    for (int axis = 1; axis < dimensions_; ++axis) {
      width_ *= TakeExtent();
      if (width_ > WidestTrainable(/*sparse=*/false))
        Fail("the images are too large for a model to fit in memory");
    }
  }

  int dimensions() const { return dimensions_; }
  std::int64_t rows() const { return rows_; }
  std::int64_t width() const { return width_; }
  std::int64_t row_bytes() const { return width_ * type_->bytes; }

  // The next rows, valid until the next call. Bytes are pixels, from 0 to 1.
  MatrixView ReadImages(std::int64_t count) {
    MatrixView images{.rows = count, .columns = width_};
    if (type_->code != kUnsignedByte) {
      images.values = ReadNumbers(count).data();
      return images;
    }
    images.type = ValueType::kByte;
    images.values = Take(count * width_);
    images.scale = kPixelScale;
    return images;
  }

  std::span<const double> ReadNumbers(std::int64_t count) {
    const char* bytes = Take(count * row_bytes());
    const std::span numbers(numbers_.Reserve(count * width_), count * width_);
    for (std::int64_t at = 0; at < std::ssize(numbers); ++at) {
      numbers[at] = type_->decode(bytes + at * type_->bytes);
      if (std::isfinite(numbers[at])) continue;
      Fail(fmt::format("row {} holds {}, not a finite number", next_row_ + at / width_,
                       numbers[at]));
    }
    next_row_ += count;
    return numbers;
  }

  // Reading on to the end is also what verifies a compressed file's checksum.
  void ExpectEnd() {
    std::array<char, 1> extra{};
    if (stream_.Read(extra) > 0) Fail("the file is longer than its header says");
    if (!stream_.fault().empty()) Fail(stream_.fault());
  }

  [[noreturn]] void Fail(const std::string& cause) const { throw InputError(path_ + ": " + cause); }

 private:
  const char* Take(std::int64_t count) {
    const std::span bytes(bytes_.Reserve(count), count);
    if (stream_.Read(bytes) == count) return bytes.data();
    Fail(stream_.fault().empty() ? "the file is shorter than its header says" : stream_.fault());
  }
  std::int64_t TakeExtent() {
    return static_cast<std::int64_t>(FromBigEndian<std::uint32_t>(Take(4)));
  }

  std::string path_;
  ByteStream stream_;
  const NumberType* type_ = nullptr;
  int dimensions_ = 0;
  std::int64_t rows_ = 0;
  std::int64_t width_ = 1;
  std::int64_t next_row_ = 0;
  Scratch<char> bytes_;
  Scratch<double> numbers_;
};

bool Replace(std::string& text, std::string_view from, std::string_view to) {
  const std::size_t found = text.rfind(from);
  if (found != std::string::npos) text.replace(found, from.size(), to);
  return found != std::string::npos;
}

// train-images-idx3-ubyte goes with train-labels-idx1-ubyte; either may have been unzipped.
std::string LabelsBeside(const std::string& images) {
  std::filesystem::path path(images);
  std::string name = path.filename();
  if (Replace(name, "images", "labels")) {
    Replace(name, "idx3", "idx1");
    path.replace_filename(name);
    const std::string unzipped = path.parent_path() / path.stem();
    for (const std::string& candidate : {path.string(), path.string() + ".gz", unzipped}) {
      if (std::filesystem::is_regular_file(candidate)) return candidate;
    }
  }
  throw InputError(images + ": found no labels file beside the images; name it with --label");
}

class IdxSource final : public RowSource {
 public:
  IdxSource(Comm& comm, const ReadRequest& request) : comm_(comm), request_(request) {
    OnCoordinator(comm, [&] { OpenFiles(); });
    BroadcastValues(comm, size_);
  }

  std::span<const RowBlock> NextRound() override {
    if (next_row_ == size_.rows) return {};
    const std::int64_t count = std::clamp<std::int64_t>(
        request_.block_bytes / (size_.row_bytes + 8), 1, size_.rows - next_row_);
    next_row_ += count;
    OnCoordinator(comm_, [&] {
      if (!labels_) zeros_.resize(count);
      block_ = {images_->ReadImages(count), {labels_ ? labels_->ReadNumbers(count) : zeros_}};
      if (next_row_ < size_.rows) return;
      images_->ExpectEnd();
      if (labels_) labels_->ExpectEnd();
    });
    return {&block_, 1};
  }

  SourceSummary Summarise() override {
    SourceSummary summary;
    summary.schema = request_.schema.value_or(Schema{.features = size_.width});
    summary.bytes = size_.rows * size_.row_bytes;
    return summary;
  }

 private:
  void OpenFiles() {
    const DataOptions& options = request_.options;
    images_ = std::make_unique<IdxFile>(request_.path);
    if (images_->dimensions() == 1) images_->Fail("this is a file of labels; name the images");
    if (!options.features.empty() && !request_.schema) {
      images_->Fail("--features does not apply to IDX images");
    }
    if (request_.schema && request_.schema->features != images_->width()) {
      images_->Fail(fmt::format("the rows have {} features, but the training data had {}",
                                images_->width(), request_.schema->features));
    }
    size_ = {images_->rows(), images_->width(), images_->row_bytes()};
    if (!options.labelled) return;
    labels_ = std::make_unique<IdxFile>(options.label.empty() ? LabelsBeside(request_.path)
                                                              : options.label);
    if (labels_->width() != 1 || labels_->rows() != images_->rows()) {
      labels_->Fail(fmt::format("holds {} x {} values, not one label for each of the {} rows of {}",
                                labels_->rows(), labels_->width(), images_->rows(), request_.path));
    }
  }

  Comm& comm_;
  const ReadRequest& request_;
  std::unique_ptr<IdxFile> images_;
  std::unique_ptr<IdxFile> labels_;  // Null if none are wanted.
  std::vector<double> zeros_;
  struct {
    std::int64_t rows = 0;
    std::int64_t width = 0;
    std::int64_t row_bytes = 0;
  } size_;
  std::int64_t next_row_ = 0;
  RowBlock block_;
};

}  // namespace

bool LooksLikeIdx(const ReadRequest& /*request*/, std::string_view head) {
  return TypeIn(head) != nullptr;
}

std::unique_ptr<RowSource> OpenIdx(Comm& comm, const ReadRequest& request, int /*threads*/) {
  Refuse(request.parts.size() > 1, "{}: IDX is not read in parts; name one file of images",
         request.path);
  return std::make_unique<IdxSource>(comm, request);
}

}  // namespace unisum
