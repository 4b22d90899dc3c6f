#include "data/formats/table/cells.h"

#include <fast_float/fast_float.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <string>

#include "data/column_names.h"
#include "data/io/encoding.h"

namespace unisum::table {
namespace {

bool IsLetter(char c) { return (c | 0x20) >= 'a' && (c | 0x20) <= 'z'; }

bool IsControl(char c) { return static_cast<unsigned char>(c) < ' ' || c == '\x7F'; }

bool TakePrefix(std::string_view& text, std::string_view prefix) {
  if (!text.starts_with(prefix)) return false;
  text.remove_prefix(prefix.size());
  return true;
}

bool TakeSuffix(std::string_view& text, std::string_view suffix) {
  if (!text.ends_with(suffix)) return false;
  text = Trimmed(text.substr(0, text.size() - suffix.size()));
  return true;
}

// The form of a cell: 9 for one or two digits, Y for four, N for any other run of them, M for a
// month, and any other character in lower case. So "31 Jan 2020" is "9 M Y".
std::string FormOf(std::string_view cell) {
  std::string form;
  for (auto at = cell.begin(); at != cell.end();) {
    const bool digits = IsDigit(*at);
    const auto end =
        std::max(std::find_if_not(at, cell.end(), digits ? IsDigit : IsLetter), at + 1);
    const std::string run = LowerCase({at, end});
    if (digits) form += run.size() <= 2 ? '9' : run.size() == 4 ? 'Y' : 'N';
    if (!digits) form += IsMonth(run) ? "M" : run;
    at = end;
  }
  return form;
}

bool TakeCurrency(std::string_view& text) {
  const std::size_t size = text.size();

  for (const std::string_view sign : {"$", "\u20AC", "\u00A3", "\u00A5"}) {
    if (TakePrefix(text, sign)) text = Trimmed(text);
    TakeSuffix(text, sign);
  }
  return text.size() < size;
}

std::optional<double> ReadMagnitude(std::string_view text, char decimal_mark) {
  double value = 0;
  const char* const end = text.data() + text.size();
  const fast_float::parse_options options(fast_float::general, decimal_mark);
  const auto result = fast_float::from_chars_advanced(text.data(), end, value, options);
  if (result.ec != std::errc() || result.ptr != end) return std::nullopt;
  return text.starts_with('-') || !std::isfinite(value) ? std::nullopt : std::optional(value);
}

// "12,345.6" as "12345.6"; empty unless there are groups, and all but the first have three digits.
std::string Ungrouped(std::string_view text, Notation notation) {
  const auto take_digits = [&] {
    const std::string_view run(text.begin(), std::ranges::find_if_not(text, IsDigit));
    text.remove_prefix(run.size());
    return run;
  };
  std::string plain(take_digits());
  if (plain.empty() || plain.size() > 3 || plain[0] == '0') return "";
  const char* const other_mark = notation.decimal_mark == '.' ? "," : ".";
  for (const std::string_view gap :
       {notation.grouped ? other_mark : " ", " ", "'", "\u00A0", "\u202F", "\u2019", "\xA0"}) {
    if (!text.starts_with(gap)) continue;
    while (TakePrefix(text, gap)) {
      const std::string_view group = take_digits();
      if (group.size() != 3) return "";
      plain += group;
    }
    return plain.append(text);
  }
  return "";
}

bool IsOneOf(std::string_view cell, std::initializer_list<std::string_view> lower_case) {
  const auto lower = [](char c) { return IsLetter(c) ? c | 0x20 : c; };
  return std::ranges::any_of(
      lower_case, [&](std::string_view word) { return std::ranges::equal(cell, word, {}, lower); });
}

// Most words are told from every spelling of a missing value by their first character.
bool StartsLikeMissing(std::string_view cell) {
  if (cell.empty()) return true;
  return IsLetter(cell[0]) ? (cell[0] | 0x20) == 'n' || (cell[0] | 0x20) == 'm' : !IsDigit(cell[0]);
}

}  // namespace

std::optional<Number> ReadNumber(std::string_view cell, Notation notation) {
  if (cell.empty() || IsLetter(cell[0])) return std::nullopt;
  // Excel's accounting format puts the currency outside the brackets, and has a dash for 0.
  if (TakeCurrency(cell) && cell == "-") return Number{0, false};
  const bool bracketed = cell.starts_with('(') && cell.ends_with(')');
  if (bracketed) cell = cell.substr(1, cell.size() - 2);
  const bool percent = TakeSuffix(cell, "%");
  TakeCurrency(cell);
  const bool negative = bracketed || TakePrefix(cell, "-") || TakePrefix(cell, "\u2212") ||
                        (!cell.starts_with('+') && TakeSuffix(cell, "-"));
  if (!negative) TakePrefix(cell, "+");
  TakeCurrency(cell);

  std::optional<double> value = ReadMagnitude(cell, notation.decimal_mark);
  if (!value) value = ReadMagnitude(Ungrouped(cell, notation), notation.decimal_mark);
  if (!value) return std::nullopt;
  return Number{negative ? -*value : *value, percent};
}

std::optional<Number> ReadAnyNumber(std::string_view cell) {
  for (const Notation notation : {Notation{'.', false}, {',', true}, {'.', true}}) {
    if (const std::optional<Number> number = ReadNumber(cell, notation)) return number;
  }
  return std::nullopt;
}

bool IsMissingClass(std::string_view cell) {
  return StartsLikeMissing(cell) &&
         IsOneOf(cell, {"", "na", "n/a", "n.a.", "#n/a", "#na", "#n/a n/a", "<na>", "nan", "-nan",
                        "null", "(null)", "#null!", "\\n", "?"});
}

bool IsMissing(std::string_view cell) {
  if (!StartsLikeMissing(cell)) return false;
  return IsMissingClass(cell) ||
         IsOneOf(cell, {"none", "nil", "missing", ".", "..", "-", "--", "\u2013", "\u2014"});
}

bool IsMonth(std::string_view word) {
  constexpr auto kMonths = std::to_array<std::string_view>(
      {"january", "february", "march", "april", "may", "june", "july", "august", "september",
       "october", "november", "december"});
  const auto shortens = [word](std::string_view month) { return month.starts_with(word); };
  return word.size() >= 3 && std::ranges::any_of(kMonths, shortens);
}

bool IsDate(std::string_view cell) {
  // Whatever follows one of these is a time of day.
  constexpr auto kDays = std::to_array<std::string_view>(
      {"Y-9-9", "Y/9/9", "Y.9.9", "9/9/Y", "9-9-Y",  "9.9.Y", "9/9/9",  "9-9-9", "9.9.9", "N 9:9",
       "9-M-Y", "9-M-9", "9 M Y", "9 M 9", "9. M Y", "9MY",   "M 9, Y", "M 9 Y", "Y-M-9", "9:9"});
  constexpr auto kPeriods = std::to_array<std::string_view>(
      {"Y-9", "Y/9", "9/Y", "9-Y", "M-9", "M-Y", "M Y", "M 9", "MY", "Y-M", "Y M", "9-M", "Yq9",
       "Y-q9", "Y q9", "q9 Y", "Ym9", "Yw9", "Y-w9"});
  constexpr std::size_t kLongest = 40;
  if (cell.size() > kLongest || !HasDigit(cell)) return false;
  const std::string form = FormOf(cell);
  const auto begins = [&](std::string_view day) {
    return form.starts_with(day) &&
           (form == day || std::string_view(" t:").find(form[day.size()]) != std::string::npos);
  };
  return std::ranges::count(kPeriods, form) > 0 || std::ranges::any_of(kDays, begins);
}

bool HasDigit(std::string_view cell) { return std::ranges::any_of(cell, IsDigit); }

bool AllDigits(std::string_view cell) {
  return !cell.empty() && std::ranges::all_of(cell, IsDigit);
}

bool IsTidy(std::string_view cell) {
  return std::ranges::none_of(cell, [](char c) { return IsControl(c) || c == '"'; }) &&
         IsUtf8(cell);
}

std::string Tidied(std::string_view cell, bool doubles_quotes) {
  const std::string text = AsUtf8(cell);
  std::string tidy;
  for (std::size_t at = 0; at < text.size(); ++at) {
    tidy += IsControl(text[at]) ? ' ' : text[at];
    if ((doubles_quotes && text.compare(at, 2, "\"\"") == 0) || text.compare(at, 2, "\r\n") == 0)
      ++at;
  }
  return std::string(Trimmed(tidy));
}

std::string Unescaped(std::string_view cell) {
  std::string plain;
  for (std::size_t at = 0; at < cell.size(); ++at) {
    const char next = at + 1 < cell.size() ? cell[at + 1] : '\0';
    const bool escapes = cell[at] == '\\' && (next == '"' || next == '\\');
    plain.append(escapes && next == '"' ? 2 : 1, cell[escapes ? ++at : at]);
  }
  return plain;
}

std::string TidyName(std::string_view cell) {
  if (cell.starts_with("# ")) cell.remove_prefix(2);  // As NumPy starts a header.
  std::string name = Tidied(cell);
  for (std::size_t at = 0; (at = name.find("\u00A0", at)) != std::string::npos;) {
    name[at] = name[at + 1] = ' ';
  }
  const auto spaces = [](char a, char b) { return a == ' ' && b == ' '; };
  name.erase(std::unique(name.begin(), name.end(), spaces), name.end());
  return name;
}

std::string_view AsCode(std::string_view cell) {
  if (!cell.ends_with(".0")) return cell;
  const std::string_view whole = cell.substr(0, cell.size() - 2);
  return AllDigits(whole.substr(whole.starts_with('-') ? 1 : 0)) ? whole : cell;
}

Content ContentOf(std::string_view cell) {
  if (cell.empty()) return Content::kEmpty;
  if (IsNumber(cell)) return Content::kNumber;
  if (IsMissing(cell)) return Content::kMissing;
  return IsDate(cell) ? Content::kDate : Content::kWord;
}

Makeup::Makeup(const Record& record) {
  for (const std::string_view cell : record.cells) Add(cell);
}

void Makeup::Add(std::string_view cell) {
  const Content content = ContentOf(cell);
  numbers += content == Content::kNumber ? 1 : 0;
  dates += content == Content::kDate ? 1 : 0;
  words += content == Content::kWord ? 1 : 0;
  missing += content == Content::kMissing ? 1 : 0;
}

bool IsVoid(const Record& record) {
  return record.cells[0].starts_with("# ") || record.cells[0] == "#" ||
         std::ranges::all_of(record.cells, &std::string_view::empty);
}

}  // namespace unisum::table
