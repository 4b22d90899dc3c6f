#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "data/formats/row_source.h"
#include "data/formats/table/detection/row_shape.h"

namespace unisum::table {

using Records = std::span<const Record>;
using Cells = std::vector<std::string_view>;

// What is known of a table before it is looked at.
struct Hints {
  std::optional<bool> header;
  std::vector<std::string> names;  // In lower case: some that a header may have.
  bool names_are_sure = false;     // A header has one of them, unless numbers show it up.
  std::string lone_name;           // That of the only column that the rows need, if there is one.
};

// What a file with types, such as Parquet, says of a column.
struct Declared {
  std::string name;
  Field::Kind kind = Field::Kind::kNumber;  // With kNumber, its cells are judged as text is.
  std::int64_t width = 0;                   // Of a vector.
  bool is_key = false;                      // An index or a folder's key, so hardly the label.
  std::string format;                       // As KeptColumn::format.
  std::vector<std::string> first_cells;

  void serialize(auto& archive, unsigned /*version*/) {
    archive& name& kind& width& is_key& format& first_cells;
  }
};

struct Placement {
  const Record* header = nullptr;
  std::size_t first_row = 0;  // The number of records, if there is no row.
  bool doubtful = false;      // Whether the header might be a row.
};

// The start of a file, and where the first table lies in it.
struct Head {
  Head(const InputPart& part, const ReadRequest& request, const Hints& hints);
  Head(std::string its_path, const ReadRequest& request, std::vector<Declared> columns);
  Head(const Head&) = delete;  // The records borrow the text.
  Head& operator=(const Head&) = delete;

  bool typed() const { return !declared.empty(); }
  [[noreturn]] void Fail(const Record& record, const std::string& cause) const;
  // Those that the rows here have, and that are not missing.
  Cells ValuesOf(std::size_t column) const;
  // The column that an option gives by its name, or else by its number from 1.
  std::optional<std::size_t> FindColumn(const std::string& given) const;
  std::size_t RequireColumn(const char* option, const std::string& given) const;
  // Each item is a name, a number, or a range of numbers such as 2-5.
  std::vector<std::size_t> RequireColumns(const char* option, const std::string& list) const;
  // "column 3 ('Food')", for messages.
  std::string NameOf(std::size_t column) const;

  std::string path;
  std::string text;
  Dialect dialect;
  RowShape shape;
  std::optional<Record> header;
  Record start;                    // The first to be parsed: a row, though perhaps an empty one.
  std::vector<Record> rows;        // The first of them; at least one, unless it is typed.
  std::vector<std::string> names;  // One for each column up to the last in use; some may be empty.
  std::vector<Declared> declared;
  std::vector<std::string> notices;
  std::vector<std::string> warnings;

 private:
  void TakeOptions(const ReadRequest& request);
  void FindRows(Records records, const Hints& hints);
  void TellOfRows(Records records, const Placement& place);
  void NameColumns();
};

// The end of a message about rows of different widths.
inline constexpr const char* kShortRowsAdvice =
    "if rows leave out their last empty cells, give --short-rows";

bool Mostly(const Cells& cells, bool (*holds)(std::string_view));
// 0, 1, 2, ... or 1, 2, 3, ..., and enough of them to tell.
bool CountsRows(const Cells& values);
std::string ColumnCalled(std::size_t column, const std::string& name);

// The steps of the search. None of the records is blank.
Dialect FindDialect(std::string_view text, std::optional<char> given);
std::vector<Record> SplitRecords(std::string_view text, const Dialect& dialect);
RowShape ShapeOf(Records records);

Placement FindHeader(Records records, const RowShape& shape, const Hints& hints);

}  // namespace unisum::table
