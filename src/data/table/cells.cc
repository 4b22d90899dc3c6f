#include "data/table/cells.h"

#include <fast_float/fast_float.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <string>

#include "data/column_names.h"

namespace unisum::table {
namespace {

bool IsLetter(char c) { return (c | 0x20) >= 'a' && (c | 0x20) <= 'z'; }

bool TakePrefix(std::string_view& text, std::string_view prefix) {
  if (!text.starts_with(prefix)) return false;
  text.remove_prefix(prefix.size());
  return true;
}

bool IsMonth(std::string_view word) {
  constexpr auto kMonths = std::to_array<std::string_view>(
      {"january", "february", "march", "april", "may", "june", "july", "august", "september",
       "october", "november", "december"});
  const auto shortens = [word](std::string_view month) { return month.starts_with(word); };
  return word.size() >= 3 && std::ranges::any_of(kMonths, shortens);
}

// The form of a cell: 9 for a run of digits, Y for a run of four, M for a month, and any other
// character in lower case. So "31 Jan 2020" is "9 M Y".
std::string FormOf(std::string_view cell) {
  std::string form;
  for (auto at = cell.begin(); at != cell.end();) {
    const bool digits = IsDigit(*at);
    const auto end =
        std::max(std::find_if_not(at, cell.end(), digits ? IsDigit : IsLetter), at + 1);
    const std::string run = LowerCase({at, end});
    if (digits) form += run.size() == 4 ? 'Y' : '9';
    if (!digits) form += IsMonth(run) ? "M" : run;
    at = end;
  }
  return form;
}

}  // namespace

std::optional<Number> ReadNumber(std::string_view cell, char decimal_mark) {
  const bool bracketed = cell.starts_with('(') && cell.ends_with(')');
  if (bracketed) cell = cell.substr(1, cell.size() - 2);
  Number number{.percent = cell.ends_with('%')};
  if (number.percent) cell = Trimmed(cell.substr(0, cell.size() - 1));
  const bool negative = bracketed || TakePrefix(cell, "-") || TakePrefix(cell, "\u2212");
  if (!negative) TakePrefix(cell, "+");

  const char* end = cell.data() + cell.size();
  const fast_float::parse_options options(fast_float::general, decimal_mark);
  const auto result = fast_float::from_chars_advanced(cell.data(), end, number.value, options);
  if (result.ec != std::errc() || result.ptr != end) return std::nullopt;
  if (cell.starts_with('-') || !std::isfinite(number.value)) return std::nullopt;
  if (negative) number.value = -number.value;
  return number;
}

std::optional<Number> ReadAnyNumber(std::string_view cell) {
  return ReadNumber(cell, cell.find(',') == std::string_view::npos ? '.' : ',');
}

bool IsMissing(std::string_view cell) {
  constexpr auto kSpellings = std::to_array<std::string_view>(
      {"",    "na",   "n/a",  "n.a.", "#n/a",   "#na",     "#n/a n/a", "<na>",
       "nan", "-nan", "null", "none", "nil",    "missing", "\\n",      "?",
       ".",   "..",   "-",    "--",   "\u2013", "\u2014"});
  return std::ranges::count(kSpellings, LowerCase(cell)) > 0;
}

bool IsDate(std::string_view cell) {
  // Whatever follows one of these is a time of day.
  constexpr auto kDays = std::to_array<std::string_view>(
      {"Y-9-9", "Y/9/9", "Y.9.9", "9/9/Y", "9-9-Y",  "9.9.Y", "9/9/9",  "9-9-9", "9.9.9", "9 9:9",
       "9-M-Y", "9-M-9", "9 M Y", "9 M 9", "9. M Y", "9MY",   "M 9, Y", "M 9 Y", "Y-M-9", "9:9"});
  constexpr auto kPeriods = std::to_array<std::string_view>(
      {"Y-9", "Y/9", "9/Y", "9-Y", "M-9", "M-Y", "M Y", "M 9", "MY", "Y-M", "Y M", "9-M", "Yq9",
       "Y-q9", "Y q9", "q9 Y", "Ym9", "Yw9", "Y-w9"});
  const std::string form = FormOf(cell);
  const auto begins = [&](std::string_view day) {
    return form.starts_with(day) &&
           (form == day || std::string_view(" t:").find(form[day.size()]) != std::string::npos);
  };
  return std::ranges::count(kPeriods, form) > 0 || std::ranges::any_of(kDays, begins);
}

bool HasDigit(std::string_view cell) { return std::ranges::any_of(cell, IsDigit); }

Makeup::Makeup(const Record& record) {
  for (const std::string_view cell : record.cells) {
    if (cell.empty()) continue;
    if (ReadAnyNumber(cell)) {
      ++numbers;
    } else if (IsMissing(cell)) {
      ++missing;
    } else {
      ++(IsDate(cell) ? dates : words);
    }
  }
}

bool IsVoid(const Record& record) {
  return record.cells[0].starts_with("# ") || record.cells[0] == "#" ||
         std::ranges::all_of(record.cells, &std::string_view::empty);
}

bool IsNote(const Record& record, std::int64_t width) {
  const std::string_view first = *std::ranges::find_if_not(record.cells, &std::string_view::empty);
  if (ReadAnyNumber(first) || IsDate(first) || IsMissing(first)) return false;
  const Makeup makeup(record);
  return makeup.numbers == 0 || (makeup.numbers <= makeup.words && makeup.filled() < width);
}

}  // namespace unisum::table
