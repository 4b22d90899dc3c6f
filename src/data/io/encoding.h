// Text that is not UTF-8.
#pragma once

#include <iconv.h>

#include <string>
#include <string_view>

namespace unisum {

inline constexpr std::string_view kByteOrderMark = "\xEF\xBB\xBF";

// The form of UTF-16 or UTF-32 that begins with these bytes, by iconv's name; null if none does.
const char* WideEncodingOf(std::string_view start);

// Converts text to UTF-8, a piece at a time.
class Transcoder {
 public:
  explicit Transcoder(const char* encoding);
  Transcoder(const Transcoder&) = delete;
  Transcoder& operator=(const Transcoder&) = delete;
  ~Transcoder();

  // Converts as much as it can. What stays in `input` is an invalid or an incomplete character.
  std::string Take(std::string& input);
  // At the end of the text: a last letter, which some code pages hold back for its accents.
  std::string Finish();

 private:
  iconv_t converter_;
};

bool IsAscii(std::string_view text);
bool IsUtf8(std::string_view text);

// UTF-8 text in Unicode's normal form C, in which an accent is part of its letter, and with plain
// spaces for those that do not break.
std::string Composed(std::string_view text);
// Cheap, and true of nearly all Latin text that is.
bool IsSurelyComposed(std::string_view text);

// The text itself if it is UTF-8, and otherwise its reading in Windows-1252.
std::string AsUtf8(std::string_view text);

}  // namespace unisum
