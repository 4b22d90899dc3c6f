#include "data/table/layout.h"

#include <fmt/core.h>

#include "data/column_names.h"
#include "data/table/head.h"

namespace unisum::table {

std::string Layout::NameOf(std::size_t column) const {
  const bool named = column < columns.size() && !columns[column].name.empty();
  return fmt::format("column {}{}", column + 1,
                     named ? " (" + Shown(columns[column].name) + ")" : "");
}

Layout DetectLayout(const ReadRequest& request) {
  const Head head(request.path);
  Layout layout{.bytes_above = head.rows[0].offset, .lines_above = head.rows[0].line};
  if (!head.header) {
    layout.notices.push_back(fmt::format("{}: found no header; the rows start on line {}",
                                         head.path, layout.lines_above + 1));
  } else if (head.title_lines > 0) {
    layout.notices.push_back(fmt::format("{}: the header is line {}, and the rows start on line {}",
                                         head.path, head.header->line + 1, layout.lines_above + 1));
  }
  DetectColumns(head, layout);
  AssignFeatures(head, request.schema, layout);
  DetectDialect(head, layout);
  return layout;
}

}  // namespace unisum::table
