#include "data/table/parser.h"

#include <fast_float/fast_float.h>
#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <limits>

#include "data/column_names.h"
#include "data/digits.h"
#include "data/returns.h"
#include "data/table/cells.h"

namespace unisum::table {
namespace {

// Reads "[-]digits[.digits]" of up to 15 digits and returns its end, or null. It does not branch on
// the sign or the length. The quotient of two exact doubles is correctly rounded.
inline const char* ReadShortDecimal(const char* first, char mark, double& value) {
  static constexpr std::array<double, 16> kPowersOfTen = {
      1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15};
  const std::uint64_t negative = *first == '-' ? 1 : 0;
  const std::uint64_t marks = digits::NonDigits(first) & ~negative;
  const unsigned point = std::countr_zero(marks);
  const unsigned pointed = first[point] == mark ? 1 : 0;
  const unsigned end = std::countr_zero(marks & (marks - pointed));
  const unsigned count = end - pointed - negative;
  if (count - 1 >= 15) return nullptr;
  const unsigned places = end - point - pointed;
  const auto significand = static_cast<std::int64_t>(
      digits::AroundPoint(first + end, count, pointed != 0 ? places : count));
  const double magnitude = static_cast<double>(significand) / kPowersOfTen[places];
  value = std::bit_cast<double>(std::bit_cast<std::uint64_t>(magnitude) | negative << 63);
  return first + end;
}

}  // namespace

// Nearly all the time goes here, so the loop keeps its state in registers.
std::size_t Parser::TakeShortDecimals(Cursor& cursor, std::size_t column, double* row) const {
  const auto [separator, mark, percent] = layout_.dialect;
  if (percent || mark == separator) return column;
  const std::span<const TableColumn> columns = layout_.columns;
  const char* at = cursor.at();
  for (; column + 1 < columns.size() && columns[column].role == Role::kNumber; ++column) {
    const char* end = ReadShortDecimal(at, mark, row[columns[column].feature]);
    if (end == nullptr || *end != separator) break;
    at = end + 1;
  }
  cursor.MoveTo(at);
  return column;
}

bool Parser::TakeNumber(Cursor& cursor, double& value) const {
  const char* first = cursor.at();
  while (*first == ' ') ++first;
  const Dialect& dialect = layout_.dialect;
  if (!dialect.percent && dialect.decimal_mark != dialect.separator) {
    const fast_float::parse_options options(fast_float::general, dialect.decimal_mark);
    const auto [end, error] = fast_float::from_chars_advanced(first, cursor.end(), value, options);
    if (error == std::errc() && cursor.EndsCell(*end) && std::isfinite(value)) {
      cursor.MoveTo(end);
      return true;
    }
  }
  return ReadUnusual(cursor.TakeCell(), value);
}

bool Parser::ReadUnusual(std::string_view cell, double& value) const {
  const std::optional<Number> number = ReadNumber(cell, layout_.dialect.decimal_mark);
  value = number ? number->value : std::numeric_limits<double>::quiet_NaN();
  if (!number) return IsMissing(cell);
  return number->percent == layout_.dialect.percent || value == 0 || IsMissingReturn(value);
}

std::size_t Parser::TakeRow(Cursor& cursor, double* row) const {
  std::size_t at = 0;
  while (at < layout_.columns.size()) {
    if (at > 0 && !cursor.NextCell()) return at;
    at = TakeShortDecimals(cursor, at, row);
    const TableColumn& column = layout_.columns[at];
    if (column.role == Role::kNumber) {
      if (!TakeNumber(cursor, row[column.feature])) return at;
    } else {
      const std::string_view cell = cursor.TakeCell();
      if (column.role == Role::kDate && !HasDigit(cell)) return at;
      if (column.role == Role::kText && ReadAnyNumber(cell)) return at;
      if (column.role == Role::kSpacer && !cell.empty()) return at;
    }
    ++at;
  }
  for (; cursor.NextCell(); ++at) {
    if (!cursor.TakeCell().empty()) return at;
  }
  cursor.NextRecord();
  return kNowhere;
}

Parser::Outcome Parser::Parse(const TextChunk& chunk) {
  const std::size_t width = layout_.schema.features;
  const auto is_nan = [](double value) { return std::isnan(value); };
  lines_.clear();
  Cursor cursor(chunk.text(), layout_.dialect.separator);
  Record record;
  while (!cursor.done()) {
    const std::size_t used = lines_.size() * width;
    if (used + width > values_.size()) values_.resize(2 * used + width);
    const std::span row(&values_[used], width);
    const Cursor start = cursor;
    const std::size_t wrong = TakeRow(cursor, row.data());
    if (wrong != kNowhere || std::ranges::all_of(row, is_nan) || *start.at() == '#') [[unlikely]] {
      cursor = start;
      cursor.TakeRecord(record);
      if (IsVoid(record)) continue;
      rest_ = {start.at(), start.end()};
      if (IsNote(record, std::ssize(layout_.columns))) return {start.lines(), Stop::kNote};
      if (wrong != kNowhere) {
        fault_ = Explain(record, wrong);
        return {start.lines(), Stop::kFault};
      }
    }
    lines_.push_back(start.lines() + 1);
  }
  fault_ = chunk.fault;
  return {cursor.lines(), fault_.empty() ? Stop::kEndOfChunk : Stop::kFault};
}

RowBlock Parser::Rows(std::int64_t lines_above) {
  for (std::int64_t& line : lines_) line += lines_above;
  labels_.resize(lines_.size());
  const MatrixView matrix{
      .rows = std::ssize(lines_), .columns = layout_.schema.features, .values = values_.data()};
  return {.matrix = matrix, .labels = labels_, .lines = lines_};
}

std::string Parser::Explain(const Record& record, std::size_t column) const {
  const std::size_t width = layout_.columns.size();
  if (column >= std::min(record.cells.size(), width)) {
    return fmt::format("the row has {} cells, but the table has {} columns", record.cells.size(),
                       width);
  }
  const std::string_view cell = record.cells[column];
  const Dialect& dialect = layout_.dialect;
  const auto cause = [&]() -> std::string_view {
    const Role role = layout_.columns[column].role;
    if (role == Role::kDate) return "is not a date; remove the row if it is a summary";
    if (role == Role::kText) return "is a number, but the column starts as text";
    if (role == Role::kSpacer) return "is in a column that has no name and starts empty";
    if (ReadNumber(cell, dialect.decimal_mark)) {
      return dialect.percent ? "has no % sign, unlike the other numbers"
                             : "has a % sign, unlike the other numbers";
    }
    if (!ReadAnyNumber(cell)) return "is not a number";
    return dialect.decimal_mark == ',' ? "has a point, but the table has decimal commas"
                                       : "has a comma, but the table has decimal points";
  };
  return fmt::format("{} in {} {}", Shown(cell), layout_.NameOf(column), cause());
}

}  // namespace unisum::table
