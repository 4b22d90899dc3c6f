#include "data/formats/table/detection/head.h"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <unordered_map>
#include <utility>

#include "data/column_names.h"
#include "data/input_limits.h"
#include "data/io/byte_stream.h"
#include "data/io/encoding.h"
#include "support/refuse.h"

namespace unisum::table {
namespace {

constexpr std::int64_t kSampleBytes = 1 << 17;
constexpr std::int64_t kFewestLines = 16;  // However wide they are.

// A header and a row, as far as the line ends outside quotes tell.
bool HoldsTwoRecords(std::string_view text) {
  bool quoted = false;
  int records = 0;
  for (std::size_t at = 1; at < text.size() && records < 2; ++at) {
    quoted ^= text[at - 1] == '"';
    records += !quoted && (text[at] == '\r' || (text[at] == '\n' && text[at - 1] != '\r')) ? 1 : 0;
  }
  return records >= 2;
}

// A table of one column has no separator, whatever its cells hold.
std::optional<char> SeparatorOfOneColumn(std::string_view text, const std::string& name) {
  constexpr char kInNoText = '\x1F';
  if (name.empty()) return std::nullopt;
  const std::string first = LowerCase(TidyName(Cursor(text, {kInNoText}).TakeCell()));
  return first == LowerCase(name) ? std::optional(kInNoText) : std::nullopt;
}

// Whole lines, unless the file ends without a line end.
std::string ReadStart(const InputPart& part) {
  const std::string& path = part.path;
  ByteStream stream(path, part.encoding);
  std::string text;
  const auto count = [&](char c) { return std::ranges::count(text, c); };
  for (std::int64_t wanted = kSampleBytes;; wanted = std::ssize(text)) {
    const std::int64_t have = std::ssize(text);
    text.resize(have + wanted);
    text.resize(have + stream.Read(std::span(text).subspan(have)));
    if (!stream.fault().empty()) throw InputError(path + ": " + stream.fault());
    if (std::ssize(text) < have + wanted) break;
    const bool enough = std::max(count('\n'), count('\r')) >= kFewestLines &&
                        (HoldsTwoRecords(text) || std::ssize(text) > kMaxQuotedBytes);
    if (enough || std::ssize(text) >= kMaxLineBytes) {
      text.resize(text.find_last_of("\r\n") + 1);
      Refuse(text.empty(), "{}:1: the line is longer than the limit of {} MiB", path,
             kMaxLineBytes >> 20);
      break;
    }
  }
  if (text.starts_with(kByteOrderMark)) text.erase(0, kByteOrderMark.size());
  return text;
}

// As Excel is told it.
std::optional<char> DeclaredSeparator(std::string_view text) {
  const bool declared = text.starts_with("sep=") && text.find_first_of("\r\n") == 5;
  return declared && std::string_view(",;|\t").find(text[4]) != std::string_view::npos
             ? std::optional(text[4])
             : std::nullopt;
}

// To the width of the widest.
void FillUp(std::vector<Record>& records, Dialect& dialect) {
  constexpr std::size_t kMostCells = 1 << 24;  // In all; beyond it the text is no table.
  for (const Record& record : records) {
    if (!IsVoid(record)) dialect.width = std::max(dialect.width, record.FilledWidth());
  }
  if (dialect.width * records.size() > kMostCells) dialect.width = 0;
  for (Record& record : records) record.cells.resize(std::max(record.cells.size(), dialect.width));
}

// R's write.table starts each row with its name, and has no cell for those in the header.
bool HasRowNames(Records records, const RowShape& shape, std::string_view text) {
  if (records.size() < 2 || records[0].cells.size() + 1 != shape.width ||
      Makeup(records[0]).words != std::ssize(records[0].cells))
    return false;
  Cells names;
  bool quoted = true;
  for (const Record& row : records.subspan(1)) {
    if (!shape.Fits(row)) return false;
    names.push_back(row.cells[0]);
    quoted &= text[row.offset] == '"';
  }
  return CountsRows(names) || (quoted && shape.familiar.empty() && text.starts_with('"'));
}

// NumPy writes a header as "# y a b". Only a name that is looked for tells it from a comment.
bool IsCommentedHeader(const Record& record, const RowShape& shape, const Hints& hints) {
  return record.cells[0] == "#" && record.cells.size() == shape.width + 1 &&
         std::ranges::any_of(record.cells, [&](std::string_view cell) {
           return std::ranges::binary_search(hints.names, LowerCase(cell));
         });
}

}  // namespace

Head::Head(const InputPart& part, const ReadRequest& request, const Hints& hints)
    : path(part.path), text(ReadStart(part) + '\n') {
  const std::string_view lines(text.data(), text.size() - 1);
  const std::optional<char> stated = DeclaredSeparator(lines);
  std::optional<char> given = request.options.separator ? request.options.separator : stated;
  if (!given) given = SeparatorOfOneColumn(lines, hints.lone_name);
  dialect = FindDialect(lines, given);
  std::vector<Record> all = SplitRecords(lines, dialect);
  if (request.options.short_rows) FillUp(all, dialect);
  const Records records = Records(all).subspan(stated && !all.empty() ? 1 : 0);
  for (const Record& record : records) {
    if (std::ssize(record.cells) <= kMaxColumns) continue;
    Fail(record, fmt::format("the row has more than {} cells, the limit; save so wide a table as "
                             "LIBSVM text or HDF5",
                             kMaxColumns));
  }
  shape = ShapeOf(records);
  if (hints.header != false && HasRowNames(all, shape, lines))
    all[0].cells.emplace(all[0].cells.begin());
  if (hints.header != false && dialect.separator == ' ' && !all.empty() &&
      IsCommentedHeader(all[0], shape, hints))
    all[0].cells.erase(all[0].cells.begin());
  TakeOptions(request);
  const auto has_number = [](const Record& record) { return Makeup(record).numbers > 0; };
  Refuse(shape.of_returns && std::ranges::none_of(records, has_number),
         path + ": found no row of numbers separated by commas, semicolons, tabs or bars");
  FindRows(records, hints);
  NameColumns();
}

Head::Head(std::string its_path, const ReadRequest& request, std::vector<Declared> columns)
    : path(std::move(its_path)), shape{.width = columns.size()}, declared(std::move(columns)) {
  TakeOptions(request);
  header.emplace();
  for (std::size_t at = 0; at < declared.size(); ++at) {
    const std::vector<std::string>& cells = declared[at].first_cells;
    header->cells.emplace_back(declared[at].name);
    rows.resize(std::max(rows.size(), cells.size()), {.cells = Cells(declared.size())});
    for (std::size_t row = 0; row < cells.size(); ++row) rows[row].cells[at] = cells[row];
  }
  NameColumns();
}

void Head::TakeOptions(const ReadRequest& request) {
  shape.of_returns = request.wants_returns();
  shape.to_predict = !request.options.labelled && !shape.of_returns;
  shape.missing_words = ItemsOf(LowerCase(request.options.missing));
  shape.kept_words = ItemsOf(LowerCase(request.options.not_missing));
  if (!request.schema) return;
  std::ranges::copy(request.schema->missing_words, std::back_inserter(shape.missing_words));
  std::ranges::copy(request.schema->kept_words, std::back_inserter(shape.kept_words));
}

void Head::FindRows(Records records, const Hints& hints) {
  const Placement place = FindHeader(records, shape, hints);
  if (place.first_row == records.size()) {
    Refuse(std::ranges::count_if(records, IsVoid) > 1 && IsVoid(records.back()),
           path + ": found no rows but lines that start with '# ', which are taken for comments");

    throw InputError(path + (place.header == nullptr
                                 ? ": found no rows, or a quote in the first is never closed"
                                 : ": there is a header, but no row below it, or a quote in the "
                                   "first is never closed"));
  }
  const Record& row = records[place.first_row];
  if (place.header != nullptr) {
    header = *place.header;
    shape.header.assign(header->cells.begin(), header->cells.end());
  } else if (place.first_row > 0 && hints.header != false) {
    // One name over "1,5" may be one column with decimal commas.
    const Record& above = records[place.first_row - 1];
    const bool one_number =
        dialect.separator == ',' && row.cells.size() == 2 && AllDigits(row.cells[1]);
    if (!IsVoid(above) && above.line + 1 == row.line && !shape.Fits(above) &&
        (above.FilledWidth() > 1 || one_number)) {
      Fail(row, fmt::format("the row has {} cells, but the header above it has {}; if that is a "
                            "title, give --header no, and {}",
                            row.cells.size(), above.FilledWidth(), kShortRowsAdvice));
    }
  }

  start = row;
  TellOfRows(records, place);

  rows = {row};
  for (const Record& record : records.subspan(place.first_row + 1)) {
    if (IsVoid(record) || shape.RepeatsHeader(record)) continue;
    if (shape.IsNote(record)) break;
    rows.push_back(record);
  }
}

void Head::TellOfRows(Records records, const Placement& place) {
  const Record& row = records[place.first_row];
  if (!header) {
    notices.push_back(
        fmt::format("{}: found no header; the rows start on line {}", path, row.line + 1));
  } else if (place.doubtful) {
    notices.push_back(fmt::format("{}: took line {} for the header; --header no makes it a row",
                                  path, header->line + 1));
  } else if (place.first_row > 1) {
    notices.push_back(fmt::format("{}: the header is line {}, and the rows start on line {}", path,
                                  header->line + 1, row.line + 1));
  }

  if (!header && !shape.to_predict) return;  // A comment above the rows may be a title.

  // From the text, as the records lack the blank ones.
  std::vector<Record> doubtful;
  std::size_t sure = 0;  // From this one on, they are rows.
  Record record;
  for (Cursor cursor(std::string_view(text).substr(0, row.offset), dialect); !cursor.done();) {
    cursor.TakeRecord(record);
    if (header && record.line <= header->line) continue;
    if (shape.IsDoubtful(record)) doubtful.push_back(record);
    if (!record.blank && !shape.NeedsAnswer(record)) sure = doubtful.size();
  }
  if (sure < doubtful.size()) start = doubtful[sure];
  if (sure == 0) return;
  warnings.push_back(
      fmt::format("{}: left out line {}, which may be a row; the rows start on line {}", path,
                  doubtful[0].line + 1, start.line + 1));
}

void Head::NameColumns() {
  std::size_t width = typed() ? declared.size() : header ? header->FilledWidth() : 1;
  for (const Record& row : rows) {
    if (shape.Fits(row)) width = std::max(width, row.FilledWidth());
  }
  names.resize(header ? std::min(width, header->cells.size()) : width);
  if (!header) return;
  if (!std::ranges::all_of(header->cells, IsUtf8)) {
    notices.push_back(path +
                      ": the header is not UTF-8; read it as Windows-1252, for want of --encoding");
  }
  std::unordered_map<std::string, int> uses;
  for (std::size_t at = 0; at < names.size(); ++at) {
    names[at] = TidyName(header->cells[at]);
    if (names[at].empty() || ++uses[names[at]] == 1) continue;
    if (shape.of_returns) Fail(*header, NameOf(at) + " has the name of an earlier column");
    const std::string name = names[at];
    for (int use = uses[name]; uses.contains(names[at]); ++use)
      names[at] = fmt::format("{} ({})", name, use);
    uses[names[at]] = 1;
  }
}

void Head::Fail(const Record& record, const std::string& cause) const {
  throw InputError(fmt::format("{}:{}: {}", path, record.line + 1, cause));
}

Cells Head::ValuesOf(std::size_t column) const {
  Cells values;
  for (const Record& row : rows) {
    if (column < row.cells.size() && !IsMissing(row.cells[column])) {
      values.push_back(row.cells[column]);
    }
  }
  return values;
}

std::optional<std::size_t> Head::FindColumn(const std::string& given) const {
  const std::string name = TidyName(given);
  if (name.empty()) return std::nullopt;
  const std::vector<std::int64_t> paired = PairByName(names, std::span(&name, 1));
  if (const auto found = std::ranges::find(paired, 0); found != paired.end()) {
    return found - paired.begin();
  }
  std::size_t number = 0;
  if (AllDigits(name)) std::from_chars(name.data(), name.data() + name.size(), number);
  return number >= 1 && number <= names.size() ? std::optional(number - 1) : std::nullopt;
}

std::size_t Head::RequireColumn(const char* option, const std::string& given) const {
  if (const std::optional<std::size_t> column = FindColumn(given)) return *column;
  std::vector<std::string> shown(names.size());
  std::ranges::transform(names, shown.begin(), Shown);
  throw InputError(fmt::format(
      "{}: {} {} is no column; give a number from 1 to {}{}", path, option, Shown(given),
      names.size(), header ? ", or one of " + Listed(shown, 12) : ", as there is no header"));
}

std::vector<std::size_t> Head::RequireColumns(const char* option, const std::string& list) const {
  if (const auto whole = FindColumn(list)) return {*whole};  // A name may hold a comma.
  std::vector<std::size_t> columns;
  for (const std::string& item : ItemsOf(list)) {
    const std::size_t dash = item.find('-');
    const std::string from = item.substr(0, dash);
    const std::string to = item.substr(dash + 1);
    const bool range = !FindColumn(item) && AllDigits(from) && AllDigits(to);
    const std::size_t first = RequireColumn(option, range ? from : item);
    const std::size_t last = range ? RequireColumn(option, to) : first;
    for (std::size_t at = std::min(first, last); at <= std::max(first, last); ++at)
      columns.push_back(at);
  }
  return columns;
}

std::string Head::NameOf(std::size_t column) const { return ColumnCalled(column, names[column]); }

std::string ColumnCalled(std::size_t column, const std::string& name) {
  return fmt::format("column {}{}", column + 1, name.empty() ? "" : " (" + Shown(name) + ")");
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

bool Mostly(const Cells& cells, bool (*holds)(std::string_view)) {
  return 2 * std::ranges::count_if(cells, holds) > std::ssize(cells);
}

}  // namespace unisum::table
