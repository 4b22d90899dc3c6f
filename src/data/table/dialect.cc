// How a table writes its numbers. The majority in its head decides, and the parser then refuses
// any number that is written otherwise.
#include <fmt/core.h>

#include "data/column_names.h"
#include "data/returns.h"
#include "data/table/cells.h"
#include "data/table/head.h"
#include "data/table/layout.h"

namespace unisum::table {
namespace {

// As in "-12,345", but not in "0,345" or "12,34".
bool MayGroupThousands(std::string_view cell) {
  const std::size_t first = cell.find_first_of("0123456789");
  const std::size_t comma = cell.find(',');
  return cell[first] != '0' && first < comma && comma - first <= 3 &&
         cell.find_last_of("0123456789") == comma + 3;
}

}  // namespace

void DetectDialect(const Head& head, Layout& layout) {
  std::int64_t comma_lead = 0;
  std::int64_t percent_lead = 0;
  bool surely_decimal = head.separator == ';';
  std::pair<const Record*, std::string_view> example;
  for (const Record& row : head.rows) {
    for (std::size_t at = 0; at < std::min(row.cells.size(), layout.columns.size()); ++at) {
      const std::string_view cell = row.cells[at];
      const std::optional<Number> number = ReadAnyNumber(cell);
      if (layout.columns[at].role != Role::kNumber || !number) continue;
      if (number->value != 0 && !IsMissingReturn(number->value)) {
        percent_lead += number->percent ? 1 : -1;
      }
      if (cell.find('.') != std::string_view::npos) --comma_lead;
      if (cell.find(',') == std::string_view::npos) continue;
      ++comma_lead;
      surely_decimal |= !MayGroupThousands(cell);
      if (example.first == nullptr) example = {&row, cell};
    }
  }

  layout.dialect = {head.separator, comma_lead > 0 ? ',' : '.', percent_lead > 0};
  if (comma_lead > 0 && !surely_decimal) {
    head.Fail(*example.first,
              fmt::format("the comma in {} may mark decimals or thousands; save the table with "
                          "decimal points and no grouping",
                          Shown(example.second)));
  }
  if (comma_lead > 0) layout.notices.push_back(head.path + ": the numbers have decimal commas");
  if (percent_lead > 0) {
    layout.notices.push_back(head.path + ": the numbers stay in per cent: 1.5% is read as 1.5");
  }
}

}  // namespace unisum::table
