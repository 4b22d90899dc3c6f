// A weight on each line. Line ends, blank lines, comments and compression are as for LIBSVM.
#include <fmt/core.h>

#include <optional>
#include <utility>

#include "data/formats/libsvm/tokens.h"
#include "data/formats/weight_source.h"
#include "data/io/byte_stream.h"
#include "unisum/errors.h"

namespace unisum {
namespace {

class TextWeights final : public WeightSource {
 public:
  TextWeights(std::string data, const std::string& path, std::int64_t rows)
      : data_(std::move(data)), path_(path), rows_(rows), stream_(path) {
    Refill();
    if (unread_.starts_with("\xEF\xBB\xBF")) unread_.remove_prefix(3);  // A byte-order mark.
  }

  std::string Where() const override { return path_; }

  void Read(std::vector<double>& weights) override {
    for (double& weight : weights) {
      if (!NextText()) {
        throw InputError(
            fmt::format("{}: has weights for {} of the {} rows of {}", path_, read_, rows_, data_));
      }
      const std::optional<double> number = libsvm::ReadNumber(text_);
      if (!number || !IsWeight(*number)) {
        Fail(fmt::format("the weight {} is not one finite number, 0 or more",
                         libsvm::Quoted(text_)));
      }
      weight = *number;
      ++read_;
    }
    if (read_ == rows_ && NextText()) {
      Fail(fmt::format("more weights than the {} rows of {}", rows_, data_));
    }
  }

 private:
  static constexpr std::size_t kBufferBytes = 1 << 16;
  static constexpr std::size_t kLongestText = 1000;

  [[noreturn]] void Fail(const std::string& cause) const {
    throw InputError(fmt::format("{}:{}: {}", path_, line_, cause));
  }

  bool Refill() {
    unread_ = {buffer_.data(), static_cast<std::size_t>(stream_.Read(buffer_))};
    if (!stream_.fault().empty()) throw InputError(path_ + ": " + stream_.fault());
    return !unread_.empty();
  }

  // Moves to the next line that holds more than blanks and a comment, and keeps that in `text_`.
  bool NextText() {
    text_.clear();
    for (bool in_comment = false; !unread_.empty() || Refill();) {
      const char byte = unread_.front();
      unread_.remove_prefix(1);
      const char before = std::exchange(last_byte_, byte);
      if (before == '\n' || (before == '\r' && byte != '\n')) ++line_;
      if (libsvm::IsLineEnd(byte)) {
        if (!text_.empty()) break;
        in_comment = false;
      } else if (byte == '#') {
        in_comment = true;
      } else if (!in_comment && !(text_.empty() && libsvm::IsBlank(byte))) {
        text_ += byte;
        if (text_.size() > kLongestText) Fail("the line is too long to be one weight");
      }
    }
    text_.erase(text_.find_last_not_of(" \t") + 1);
    return !text_.empty();
  }

  std::string data_;
  std::string path_;
  std::int64_t rows_;
  std::int64_t read_ = 0;

  ByteStream stream_;
  std::vector<char> buffer_ = std::vector<char>(kBufferBytes);
  std::string_view unread_;
  char last_byte_ = 0;
  std::int64_t line_ = 1;
  std::string text_;
};

}  // namespace

std::unique_ptr<WeightSource> OpenTextWeights(const ReadRequest& request, std::int64_t rows) {
  return std::make_unique<TextWeights>(request.path, request.options.weight, rows);
}

}  // namespace unisum
