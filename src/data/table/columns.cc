// What each column of a table is called, what it holds, and which feature it becomes.
#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <unordered_set>

#include "data/column_names.h"
#include "data/encoding.h"
#include "data/table/cells.h"
#include "data/table/head.h"
#include "data/table/layout.h"
#include "unisum/errors.h"

namespace unisum::table {
namespace {

using Cells = std::vector<std::string_view>;

// In UTF-8, with single quotes for doubled ones, and one space for any run of blanks.
std::string TidyName(std::string_view cell) {
  if (cell.starts_with("# ")) cell = Trimmed(cell.substr(2));  // As NumPy starts a header.
  std::string name = AsUtf8(cell);
  for (std::size_t at = 0; (at = name.find("\u00A0", at)) != std::string::npos;) {
    name[at] = name[at + 1] = ' ';
  }
  for (char& c : name) c = static_cast<unsigned char>(c) < ' ' ? ' ' : c;
  const auto repeated = [](char a, char b) { return a == b && (a == ' ' || a == '"'); };
  name.erase(std::unique(name.begin(), name.end(), repeated), name.end());
  return name;
}

// Those that the head has, and that are not missing.
Cells ValuesOf(const Head& head, std::size_t column) {
  Cells values;
  for (const Record& row : head.rows) {
    if (column < row.cells.size() && !IsMissing(row.cells[column])) {
      values.push_back(row.cells[column]);
    }
  }
  return values;
}

bool Mostly(const Cells& cells, bool (*holds)(std::string_view)) {
  return 2 * std::ranges::count_if(cells, holds) > std::ssize(cells);
}

bool IsNumber(std::string_view cell) { return ReadAnyNumber(cell).has_value(); }

bool IsNameOfDates(std::string_view name) {
  constexpr auto kNames = std::to_array<std::string_view>(
      {"date", "dates", "datetime", "time", "timestamp", "day", "week", "month", "quarter", "year",
       "period", "caldt", "yyyymm", "yyyymmdd", "datum", "fecha", "index", "unnamed: 0"});
  return std::ranges::count(kNames, LowerCase(name)) > 0;
}

// 1926, 192607, 19260701, or a count of days or seconds. No asset returns that, period upon period.
bool IsDateNumber(std::string_view cell) {
  const std::optional<Number> number = ReadAnyNumber(cell);
  return number && !number->percent && number->value >= 1000 &&
         number->value == std::floor(number->value) && cell.find(',') > 3;
}

// Signed or fractional, and small. It tells a ticker such as DAY from a column of days.
bool IsLikeAReturn(std::string_view cell) {
  const std::optional<Number> number = ReadAnyNumber(cell);
  return number && number->value < 1000 &&
         (number->value < 0 || number->value != std::floor(number->value));
}

bool CountsRows(const Cells& values) {
  constexpr std::size_t kFewestToTell = 8;
  if (values.size() < kFewestToTell) return false;
  const std::size_t first = values[0] == "0" ? 0 : 1;
  for (std::size_t row = 0; row < values.size(); ++row) {
    if (values[row] != std::to_string(first + row)) return false;
  }
  return true;
}

// `leading` is whether no column of numbers lies to the left.
Role RoleOf(const Head& head, std::size_t column, const std::string& name, bool leading) {
  const Cells values = ValuesOf(head, column);
  const auto empty_here = [column](const Record& row) {
    return column >= row.cells.size() || row.cells[column].empty();
  };
  if (name.empty() && std::ranges::all_of(head.rows, empty_here)) return Role::kSpacer;

  const bool announced = IsNameOfDates(name) || (leading && head.header && name.empty());
  if (announced && !std::ranges::any_of(values, IsLikeAReturn)) {
    const auto lacks_digits = [](std::string_view cell) { return !HasDigit(cell); };
    return values.empty() || Mostly(values, lacks_digits) ? Role::kIgnored : Role::kDate;
  }
  if (std::ranges::any_of(values, IsLikeAReturn)) return Role::kNumber;
  const bool dated = Mostly(values, IsDateNumber) || Mostly(values, IsDate);
  if (dated || (leading && CountsRows(values))) return Role::kDate;
  const bool text =
      !values.empty() && std::ranges::none_of(values, IsNumber) && !Mostly(values, HasDigit);
  return text ? Role::kText : Role::kNumber;
}

}  // namespace

void DetectColumns(const Head& head, Layout& layout) {
  const Cells names = head.header ? head.header->cells : Cells(head.rows[0].cells.size());
  if (!std::ranges::all_of(names, IsUtf8)) {
    layout.notices.push_back(head.path + ": the header is not UTF-8; read it as Windows-1252");
  }
  bool leading = true;
  for (std::size_t at = 0; at < names.size(); ++at) {
    const std::string name = TidyName(names[at]);
    const Role role = RoleOf(head, at, name, leading);
    layout.columns.push_back({name, role});
    leading &= role != Role::kNumber;
    if (role == Role::kNumber || role == Role::kSpacer) continue;
    layout.notices.push_back(
        fmt::format("{}: left out {}, which {}", head.path, layout.NameOf(at),
                    role == Role::kDate ? "dates or numbers the rows" : "holds text"));
  }
  if (leading) head.Fail(head.rows[0], "the table has no column of returns");
  while (layout.columns.back().role == Role::kSpacer) layout.columns.pop_back();
}

void AssignFeatures(const Head& head, const std::optional<Schema>& training, Layout& layout) {
  std::vector<TableColumn*> numeric;
  std::vector<std::string> names;
  std::unordered_set<std::string> seen;
  for (std::size_t at = 0; at < layout.columns.size(); ++at) {
    TableColumn& column = layout.columns[at];
    if (column.role != Role::kNumber) continue;
    column.feature = std::ssize(numeric);
    numeric.push_back(&column);
    if (!head.header) continue;
    names.push_back(column.name.empty() ? layout.NameOf(at) : column.name);
    if (!seen.insert(names.back()).second) {
      head.Fail(*head.header, layout.NameOf(at) + " has the name of an earlier column");
    }
  }
  layout.schema =
      training.value_or(Schema{.features = std::ssize(numeric), .feature_names = names});
  if (!training) return;

  if (names.empty() || training->feature_names.empty()) {
    if (std::ssize(numeric) == training->features) return;
    throw InputError(fmt::format("{}: the rows have {} returns, but the training data had {}",
                                 head.path, numeric.size(), training->features));
  }
  const std::vector<std::int64_t> features =
      MatchByName(names, training->feature_names, head.path, layout.notices);
  for (std::size_t at = 0; at < numeric.size(); ++at) {
    numeric[at]->feature = features[at];
    if (features[at] == kNoFeature) numeric[at]->role = Role::kIgnored;
  }
}

}  // namespace unisum::table
