// What the text of a cell means.
#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "data/table/cursor.h"

namespace unisum::table {

struct Number {
  double value = 0;  // Finite, and as written: 1.5% is 1.5.
  bool percent = false;
};

// Also takes a plus sign, a typographer's minus and an accountant's parentheses.
std::optional<Number> ReadNumber(std::string_view cell, char decimal_mark);
// With either decimal mark.
std::optional<Number> ReadAnyNumber(std::string_view cell);

// Empty, NA, #N/A, null and the like.
bool IsMissing(std::string_view cell);
// A date that is not also a number: 2020-01-31, 31/01/2020 16:00, Jan-20, 2020Q1.
bool IsDate(std::string_view cell);

inline bool IsDigit(char c) { return c >= '0' && c <= '9'; }
bool HasDigit(std::string_view cell);

// How many cells of each kind a record has.
struct Makeup {
  explicit Makeup(const Record& record);

  std::int64_t filled() const { return numbers + dates + words + missing; }
  bool mostly_numbers() const { return numbers > 0 && numbers + dates > words; }

  std::int64_t numbers = 0;
  std::int64_t dates = 0;
  std::int64_t words = 0;
  std::int64_t missing = 0;  // Spelled out; empty cells are not counted.
};

// Whether a record has nothing to read: it is blank, or a comment.
bool IsVoid(const Record& record);
// Whether a record that is not void is prose or a heading, rather than a row of `width` cells.
bool IsNote(const Record& record, std::int64_t width);

}  // namespace unisum::table
