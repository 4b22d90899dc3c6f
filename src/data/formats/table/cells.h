// What the text of a cell means.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "data/formats/table/cursor.h"

namespace unisum::table {

struct Notation {
  char decimal_mark = '.';
  bool grouped = false;  // Whether the other of the two marks may set off thousands.
};

struct Number {
  double value = 0;  // Finite, and as written: 1.5% is 1.5.
  bool percent = false;
};

// Also takes a plus sign, a typographer's minus, an accountant's parentheses or trailing minus, a
// currency sign, and spaces or apostrophes between thousands.
std::optional<Number> ReadNumber(std::string_view cell, Notation notation);
std::optional<Number> ReadAnyNumber(std::string_view cell);
inline bool IsNumber(std::string_view cell) { return ReadAnyNumber(cell).has_value(); }

// Empty, NA, #N/A, null and the like.
bool IsMissing(std::string_view cell);
// The same, less those such as "none" and "-" that may well name a class.
bool IsMissingClass(std::string_view cell);
// In lower case, and whole or cut to three letters or more.
bool IsMonth(std::string_view word);
// A date that is not also a number: 2020-01-31, 31/01/2020 16:00, Jan-20, 2020Q1.
bool IsDate(std::string_view cell);

inline bool IsDigit(char c) { return c >= '0' && c <= '9'; }
bool HasDigit(std::string_view cell);
bool AllDigits(std::string_view cell);

// In UTF-8, on one line, and with single quotes for doubled ones.
std::string Tidied(std::string_view cell, bool doubles_quotes = true);
// With doubled quotes for escaped ones, and single backslashes.
std::string Unescaped(std::string_view cell);
bool IsTidy(std::string_view cell);
// Also with one space for any run of blanks.
std::string TidyName(std::string_view cell);

// "100.0" as "100": pandas writes whole numbers so, once their column has a gap.
std::string_view AsCode(std::string_view cell);

enum class Content : std::uint8_t { kEmpty, kMissing, kNumber, kDate, kWord };
Content ContentOf(std::string_view cell);

// How many cells of each kind there are.
struct Makeup {
  Makeup() = default;
  explicit Makeup(const Record& record);
  void Add(std::string_view cell);

  std::int64_t figures() const { return numbers + dates; }
  std::int64_t filled() const { return figures() + words + missing; }
  bool mostly_numbers() const { return numbers > 0 && figures() > words; }

  std::int64_t numbers = 0;
  std::int64_t dates = 0;
  std::int64_t words = 0;
  std::int64_t missing = 0;  // Spelled out; empty cells are not counted.
};

// Whether a record has nothing to read: it is blank, or a comment.
bool IsVoid(const Record& record);

}  // namespace unisum::table
