// How the start of a file divides into cells, and what its columns hold.
#include <algorithm>
#include <map>
#include <utility>

#include "data/formats/table/detection/head.h"

namespace unisum::table {
namespace {

// The width with the most votes, and their sum. The first to get there wins a tie.
std::pair<std::size_t, std::int64_t> UsualWidth(Records records, auto vote) {
  std::map<std::size_t, std::int64_t> votes;
  std::pair<std::size_t, std::int64_t> best{1, 0};
  for (const Record& record : records) {
    if (IsVoid(record)) continue;
    const std::int64_t sum = votes[record.cells.size()] += vote(record);
    if (sum > best.second) best = {record.cells.size(), sum};
  }
  return best;
}

struct Evidence {
  std::int64_t even_records = 0;  // Those that it splits into the usual number of cells.
  double share_of_numbers = 0;    // Decides between the two readings of "1,5;2,5".
  std::int64_t records = 0;

  bool operator>=(const Evidence& other) const {
    return std::pair(even_records, share_of_numbers) >=
           std::pair(other.even_records, other.share_of_numbers);
  }
};

Evidence EvidenceFor(const Dialect& dialect, std::string_view text) {
  if (text.find(dialect.separator) == std::string_view::npos) return {};
  const std::vector<Record> records = SplitRecords(text, dialect);
  Makeup cells;
  for (const Record& record : records) {
    for (const std::string_view cell : record.cells) cells.Add(cell);
  }
  const auto is_split = [](const Record& record) { return record.cells.size() > 1 ? 1 : 0; };
  return {UsualWidth(records, is_split).second,
          static_cast<double>(cells.figures()) / static_cast<double>(cells.filled() + 1),
          std::ssize(records)};
}

// A backslash before a quote escapes it if fewer cells are misquoted that way.
Dialect DialectWith(char separator, std::string_view text) {
  if (text.find("\\\"") == std::string_view::npos) return {separator};
  const auto misquoted = [&](bool escapes) {
    Cursor cursor(text, {separator, escapes});
    for (Record record; !cursor.done();) cursor.TakeRecord(record);
    return cursor.misquoted();
  };
  return {separator, misquoted(true) < misquoted(false)};
}

}  // namespace

std::vector<Record> SplitRecords(std::string_view text, const Dialect& dialect) {
  std::vector<Record> records;
  Record record;
  for (Cursor cursor(text, dialect); !cursor.done();) {
    cursor.TakeRecord(record);
    if (cursor.unfinished()) break;
    if (record.FilledWidth() > 0) records.push_back(record);
  }
  return records;
}

Dialect FindDialect(std::string_view text, std::optional<char> given) {
  if (given) return DialectWith(*given, text);
  Dialect best;
  Evidence most;
  for (const char separator : {',', '|', ';', '\t'}) {
    const Dialect dialect = DialectWith(separator, text);
    const Evidence evidence = EvidenceFor(dialect, text);
    if (evidence.even_records > 0 && evidence >= most)
      std::tie(best, most) = std::pair(dialect, evidence);
  }
  if (2 * most.even_records > most.records) return best;
  // Spaces divide prose too, so they must set off numbers.
  const Evidence spaces = EvidenceFor({' '}, text);
  const bool aligned = spaces.share_of_numbers > 0.3 && 2 * spaces.even_records > spaces.records;
  return aligned && spaces.even_records > most.even_records ? DialectWith(' ', text) : best;
}

RowShape ShapeOf(Records records) {
  // Titles are narrow and headers have no figures, so both count for less than rows.
  const auto vote = [](const Record& record) {
    const auto cells = std::min<std::int64_t>(std::ssize(record.cells), 3);
    return Makeup(record).figures() > 0 ? 3 * cells : cells > 1 ? 2 * cells : 0;
  };
  RowShape shape{.width = UsualWidth(records, vote).first};

  std::vector<Makeup> columns(shape.width);
  std::map<std::string_view, int> first_words;
  std::int64_t with_figures = 0;
  std::int64_t without = 0;
  for (const Record& record : records) {
    if (IsVoid(record) || !shape.Fits(record)) continue;
    const Makeup makeup(record);
    if (makeup.filled() > 1) ++first_words[record.cells[0]];
    ++(makeup.figures() > 0 ? with_figures : without);
    if (makeup.figures() == 0) continue;
    for (std::size_t at = 0; at < shape.width; ++at) columns[at].Add(record.cells[at]);
  }

  constexpr std::int64_t kLinesOfText = 8;  // Around a table, and as wide as it.
  for (const Makeup& column : columns) {
    const bool pure =
        column.figures() > 0 && column.words <= std::max<std::int64_t>(column.figures() / 10, 1);
    shape.numeric.push_back(pure && without <= with_figures + kLinesOfText ? 1 : 0);
  }
  for (const auto& [word, count] : first_words) {
    if (count > 1 && shape.numeric[0] == 0) shape.familiar.emplace_back(word);
  }
  return shape;
}

}  // namespace unisum::table
