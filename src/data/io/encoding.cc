#include "data/io/encoding.h"

#include <utf8proc.h>

#include <algorithm>
#include <cstdint>
#include <cstdlib>
#include <memory>

#include "unisum/errors.h"

namespace unisum {

namespace {

constexpr std::size_t kHeldBytes = 16;  // Room for what a converter has held back.

}  // namespace

const char* WideEncodingOf(std::string_view start) {
  using namespace std::string_view_literals;
  if (start.starts_with("\xFF\xFE\0\0"sv)) return "UTF-32LE";
  if (start.starts_with("\0\0\xFE\xFF"sv)) return "UTF-32BE";
  if (start.starts_with("\xFF\xFE")) return "UTF-16LE";
  if (start.starts_with("\xFE\xFF")) return "UTF-16BE";

  // With no mark, every other byte of Latin text is zero.
  const auto latin_from = [start](std::size_t low) {
    for (std::size_t at = 0; at < 6; ++at) {
      if ((start[at] != '\0') != (at % 2 == low)) return false;
    }
    return true;
  };
  if (start.size() < 6) return nullptr;
  if (latin_from(0)) return "UTF-16LE";
  return latin_from(1) ? "UTF-16BE" : nullptr;
}

Transcoder::Transcoder(const char* encoding) : converter_(iconv_open("UTF-8", encoding)) {
  if (reinterpret_cast<std::intptr_t>(converter_) == -1) {
    throw InputError(std::string("this system knows no encoding ") + encoding +
                     "; iconv --list names them");
  }
}

Transcoder::~Transcoder() { iconv_close(converter_); }

std::string Transcoder::Take(std::string& input) {
  std::string output(3 * input.size() + kHeldBytes, '\0');
  char* from = input.data();
  char* to = output.data();
  std::size_t unread = input.size();
  std::size_t room = output.size();
  iconv(converter_, &from, &unread, &to, &room);
  input.erase(0, input.size() - unread);
  output.resize(output.size() - room);
  return output;
}

std::string Transcoder::Finish() {
  std::string output(kHeldBytes, '\0');
  char* to = output.data();
  std::size_t room = output.size();
  iconv(converter_, nullptr, nullptr, &to, &room);
  output.resize(output.size() - room);
  return output;
}

bool IsSurelyComposed(std::string_view text) {
  constexpr unsigned char kFirstByteOfAccents = 0xCC;
  constexpr unsigned char kFirstByteOfSpace = 0xC2;
  return std::ranges::all_of(text, [](unsigned char byte) {
    return byte < kFirstByteOfAccents && byte != kFirstByteOfSpace;
  });
}

std::string Composed(std::string_view text) {
  if (IsSurelyComposed(text)) return std::string(text);
  const auto plain_space = [](utf8proc_int32_t code, void* /*data*/) {
    return code == 0xA0 || code == 0x202F ? ' ' : code;
  };
  utf8proc_uint8_t* mapped = nullptr;
  const utf8proc_ssize_t length = utf8proc_map_custom(
      reinterpret_cast<const utf8proc_uint8_t*>(text.data()), std::ssize(text), &mapped,
      static_cast<utf8proc_option_t>(UTF8PROC_STABLE | UTF8PROC_COMPOSE), plain_space, nullptr);
  const std::unique_ptr<void, decltype(&std::free)> owner(mapped, std::free);
  return length < 0 ? std::string(text) : std::string(mapped, mapped + length);
}

bool IsAscii(std::string_view text) {
  return std::ranges::all_of(text, [](char c) { return (c & 0x80) == 0; });
}

bool IsUtf8(std::string_view text) {
  if (IsAscii(text)) return true;
  thread_local Transcoder checker("UTF-8");
  std::string rest(text);
  checker.Take(rest);
  return rest.empty();
}

std::string AsUtf8(std::string_view text) {
  std::string rest(text);
  if (IsUtf8(text)) return rest;
  thread_local Transcoder western("CP1252");
  std::string result = western.Take(rest);
  while (!rest.empty()) {  // Five bytes have no meaning there.
    rest.front() = '?';
    result += western.Take(rest);
  }
  return result;
}

}  // namespace unisum
