// How a table writes its numbers. The majority in its head decides, and any number that is written
// otherwise is then a fault.
#include <fmt/core.h>

#include "data/column_names.h"
#include "data/formats/table/detection/layout.h"
#include "data/returns.h"

namespace unisum::table {
namespace {

// The cells of the columns that are in use and hold numbers, each with its row.
void ForEachNumber(const Head& head, const Layout& layout, auto visit) {
  for (std::size_t at = 0; at < layout.columns.size(); ++at) {
    const Role role = layout.columns[at].role;
    if (role > Role::kAttribute || !Mostly(head.ValuesOf(at), IsNumber)) continue;
    for (const Record& row : head.rows) {
      if (at < row.cells.size() && IsNumber(row.cells[at])) visit(row, row.cells[at]);
    }
  }
}

// Numbers such as "1,234" and "1.234" fit either mark. If there are no others, training's decides.
char FindDecimalMark(const Head& head, const Schema& schema, Layout& layout) {
  std::int64_t commas = 0;
  std::int64_t points = 0;
  const Record* doubtful_row = nullptr;
  std::string_view doubtful;  // The first with a comma, or else the first.
  const auto has_comma = [](std::string_view cell) {
    return cell.find(',') != std::string_view::npos;
  };
  ForEachNumber(head, layout, [&](const Record& row, std::string_view cell) {
    if (cell.find_first_of(".,") == std::string_view::npos) return;
    const bool with_point = ReadNumber(cell, {'.', true}).has_value();
    const bool with_comma = ReadNumber(cell, {',', true}).has_value();
    if (with_point != with_comma) {
      ++(with_point ? points : commas);
    } else if (doubtful.empty() || (has_comma(cell) && !has_comma(doubtful))) {
      doubtful_row = &row;
      doubtful = cell;
    }
  });
  if (commas + points > 0 || doubtful_row == nullptr) return commas > points ? ',' : '.';
  const bool of_points = !has_comma(doubtful);
  if (of_points && head.dialect.separator == ',') return '.';
  if (schema.decimal_mark != '\0') return schema.decimal_mark;
  if (of_points) {
    if (head.dialect.separator == ';') {
      layout.warnings.push_back(fmt::format(
          "{}: took the point in {} to mark decimals; if it sets off thousands, give --decimal ,",
          head.path, Shown(doubtful)));
    }
    return '.';
  }
  if (head.dialect.separator == ';') return ',';
  head.Fail(*doubtful_row,
            fmt::format("the comma in {} may mark decimals or thousands; give --decimal , for the "
                        "one, or --decimal . for the other",
                        Shown(doubtful)));
}

}  // namespace

void FindNotation(const Head& head, const Schema& schema, const DataOptions& options,
                  Layout& layout) {
  Notation& notation = layout.notation;
  if (head.typed()) {
    notation = {options.decimal.value_or('.'), options.decimal.has_value()};
    return;
  }
  notation.decimal_mark =
      options.decimal ? *options.decimal : FindDecimalMark(head, schema, layout);
  const auto say = [&](const std::string& text) {
    layout.notices.push_back(head.path + ": " + text);
  };
  if (notation.decimal_mark == ',' && !options.decimal) say("the numbers have decimal commas");

  notation.grouped = options.decimal.has_value();
  std::int64_t percents = 0;
  std::int64_t others = 0;
  ForEachNumber(head, layout, [&](const Record& /*row*/, std::string_view cell) {
    const std::optional<Number> number = ReadNumber(cell, {notation.decimal_mark, true});
    if (!number) return;
    if (number->value != 0 && !IsMissingReturn(number->value))
      ++(number->percent ? percents : others);
    if (ReadNumber(cell, notation)) return;
    notation.grouped = true;
    say(fmt::format("thousands are set off: {} is {}; --decimal says otherwise", Shown(cell),
                    number->value));
  });

  layout.in_percent = layout.shape.of_returns && percents > others;
  if (layout.in_percent) say("the numbers stay in per cent: 1.5% is read as 1.5");
  if (!layout.shape.of_returns && percents > 0) say("15% is read as 0.15");
}

}  // namespace unisum::table
