// Which columns of a table are returns, and of which assets.
#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "data/column_names.h"
#include "data/formats/table/detection/layout.h"
#include "support/refuse.h"

namespace unisum::table {
namespace {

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

// `leading` is whether no column of numbers lies to the left.
Role RoleOf(const Head& head, std::size_t column, bool leading) {
  const std::string& name = head.names[column];
  const Cells values = head.ValuesOf(column);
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

// With the returns in the order of their columns. Also names those, if there is a header.
Layout FindReturns(const Head& head, const std::vector<std::size_t>& ignored,
                   std::vector<std::string>& assets) {
  Layout layout(head);
  for (std::size_t at = 0; at < layout.columns.size(); ++at) {
    if (std::ranges::count(ignored, at) > 0) continue;
    const Role role = RoleOf(head, at, /*leading=*/layout.slots.numbers == 0);
    layout.columns[at] = {role, role == Role::kNumber ? layout.slots.numbers++ : 0};
    if (role == Role::kNumber && head.header) {
      assets.push_back(head.names[at].empty() ? head.NameOf(at) : head.names[at]);
    }
    if (role == Role::kNumber || role == Role::kSpacer) continue;
    layout.notices.push_back(
        fmt::format("{}: left out {}, which {}", head.path, head.NameOf(at),
                    role == Role::kDate ? "dates or numbers the rows" : "holds text"));
  }
  if (layout.slots.numbers == 0) head.Fail(head.start, "the table has no column of returns");
  return layout;
}

}  // namespace

Schema SchemaOfReturns(const Head& head, const DataOptions& options) {
  Schema schema;
  schema.features =
      FindReturns(head, head.RequireColumns("--ignore", options.ignore), schema.feature_names)
          .slots.numbers;
  return schema;
}

Layout LayOutReturns(const Head& head, const Schema& schema, const DataOptions& options) {
  std::vector<std::string> assets;
  Layout layout = FindReturns(head, head.RequireColumns("--ignore", options.ignore), assets);
  if (assets.empty() || schema.feature_names.empty()) {
    Refuse(layout.slots.numbers != schema.features,
           "{}: the rows have {} returns, but the training data had {}", head.path,
           layout.slots.numbers, schema.features);
  } else {
    const std::vector<std::int64_t> features =
        MatchByName(assets, schema.feature_names, head.path, layout.notices);
    for (TableColumn& column : layout.columns) {
      if (column.role != Role::kNumber) continue;
      column.slot = features[column.slot];
      if (column.slot == kNoFeature) column = {};
    }
  }
  layout.slots.numbers = schema.features;
  FindNotation(head, schema, options, layout);
  return layout;
}

}  // namespace unisum::table
