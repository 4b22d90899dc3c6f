// The words of a LIBSVM line. They lie in a TextChunk, whose margins these functions read.
#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>

#include "data/io/digits.h"
#include "kernels/matrix_view.h"

namespace unisum::libsvm {

// The cause alone; the reader adds the file and the line.
class BadLine : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

struct Entry {
  Column index = 0;
  double value = 0;
};

inline bool IsBlank(char c) { return c == ' ' || c == '\t'; }
inline bool IsLineEnd(char c) { return c == '\n' || c == '\r'; }
inline bool EndsWord(char c) { return IsBlank(c) || IsLineEnd(c) || c == '#'; }

inline std::string_view WordAt(const char* first) {
  const char* end = first;
  while (!EndsWord(*end)) ++end;
  return {first, end};
}

// A word as it can be shown on a terminal.
std::string Quoted(std::string_view word);

// Any text, with or without margins. Too large a number is infinite, and too small a one is zero.
std::optional<double> ReadNumber(std::string_view text);

// These take every valid spelling, and throw a BadLine that explains any other.
double ReadLabel(std::string_view word);
Entry ReadEntry(std::string_view word);

// The double nearest to a plain decimal that is known to be well formed.
double ReadLongDecimal(const char* first, const char* end);

// Reads the usual "index:[-]digits[.digits]" and returns its end, or null for any other word.
// One scan finds the colon, the point and the end. The result is exact: an integer up to 2^53 and
// a power of ten up to 10^22 are both doubles, and their quotient is correctly rounded.
[[gnu::always_inline]] inline const char* ReadUsualEntry(const char* word, Entry& entry) {
  static constexpr std::array<double, 23> kPowersOfTen = {
      1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,  1e8,  1e9,  1e10, 1e11,
      1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};
  const auto one_to = [](unsigned most, unsigned count) { return count - 1 < most; };

  std::uint64_t marks = digits::NonDigits(word);
  const unsigned colon = std::countr_zero(marks);
  if (!one_to(8, colon) || word[colon] != ':') return nullptr;
  entry.index = static_cast<Column>(digits::UpTo8(word, colon));

  if ((digits::Load8(word + colon) ^ digits::Load8(":1 .....")) << 40 == 0) {  // Indicators.
    entry.value = 1;
    return word + colon + 2;
  }

  marks &= marks - 1;
  const unsigned negative = word[colon + 1] == '-' ? 1 : 0;
  if (negative != 0) marks &= marks - 1;
  const unsigned first = colon + 1 + negative;
  const unsigned point = std::countr_zero(marks);
  const unsigned whole = point - first;
  if (!one_to(8, whole)) return nullptr;

  unsigned end = point;
  double magnitude = 0;
  if (word[point] != '.') {
    magnitude = static_cast<double>(static_cast<std::int64_t>(digits::UpTo8(word + first, whole)));
  } else {
    end = std::countr_zero(marks & (marks - 1));
    const unsigned places = end - point - 1;
    std::uint64_t significand = ~std::uint64_t{0};
    if (whole + places <= 16) {
      significand = digits::AroundPoint(word + end, whole + places, places);
    } else if (const unsigned lead = end - 16 - first; places >= 16 && lead <= 8) {
      // "%.16g" writes longer numbers, but all before the last 16 digits is "0.0...".
      const std::uint64_t difference = digits::Load8(word + first) ^ digits::Load8("0.000000");
      if (difference << (64 - 8 * lead) == 0) significand = digits::AroundPoint(word + end, 16, 16);
    }
    magnitude =
        significand <= std::uint64_t{1} << 53
            ? static_cast<double>(static_cast<std::int64_t>(significand)) / kPowersOfTen[places]
            : ReadLongDecimal(word + first, word + end);
  }
  if (word[end] != ' ' && !EndsWord(word[end])) return nullptr;
  entry.value = negative != 0 ? -magnitude : magnitude;
  return word + end;
}

}  // namespace unisum::libsvm
