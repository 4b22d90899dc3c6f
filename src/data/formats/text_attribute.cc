// A number on each line. Line ends, blank lines, comments and compression are as for LIBSVM.
#include <fmt/core.h>

#include <optional>
#include <utility>

#include "data/formats/formats.h"
#include "data/formats/libsvm/tokens.h"
#include "data/io/byte_stream.h"
#include "support/refuse.h"
#include "unisum/errors.h"

namespace unisum {
namespace {

class TextAttribute final : public AttributeSource {
 public:
  TextAttribute(const ReadRequest& request, const Attribute& attribute)
      : attribute_(attribute),
        data_(request.path),
        path_(request.options.*attribute.source),
        stream_(path_) {
    Refill();
    if (unread_.starts_with("\xEF\xBB\xBF")) unread_.remove_prefix(3);  // A byte-order mark.
  }

  std::string Where() const override { return path_; }

  void Read(std::vector<double>& values) override {
    for (double& value : values) {
      Refuse(!NextText(), "{}: has {}s for only the first {} rows of {}", path_, attribute_.name,
             read_, data_);
      const std::optional<double> number = libsvm::ReadNumber(text_);
      if (!number || !attribute_.Admits(*number)) {
        Fail(fmt::format("the {} {} is not one finite number{}", attribute_.name,
                         libsvm::Quoted(text_), attribute_.range()));
      }
      value = *number;
      ++read_;
    }
  }

  void End() override {
    if (!NextText()) return;
    Fail(fmt::format("more {}s than the {} rows of {}; a row with no label takes none",
                     attribute_.name, read_, data_));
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
        if (text_.size() > kLongestText)
          Fail(std::string("the line is too long to be one ") + attribute_.name);
      }
    }
    text_.erase(text_.find_last_not_of(" \t") + 1);
    return !text_.empty();
  }

  const Attribute& attribute_;
  std::string data_;
  std::string path_;
  std::int64_t read_ = 0;

  ByteStream stream_;
  std::vector<char> buffer_ = std::vector<char>(kBufferBytes);
  std::string_view unread_;
  char last_byte_ = 0;
  std::int64_t line_ = 1;
  std::string text_;
};

}  // namespace

std::unique_ptr<AttributeSource> OpenTextAttribute(const ReadRequest& request,
                                                   const Attribute& attribute) {
  Refuse((request.options.*attribute.source).empty(),
         "{0}: the model was trained with an {1}, so these rows need theirs; give --{1}, or for "
         "the rows of --test, --test-{1}",
         request.path, attribute.name);
  return std::make_unique<TextAttribute>(request, attribute);
}

}  // namespace unisum
