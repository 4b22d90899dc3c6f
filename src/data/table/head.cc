#include "data/table/head.h"

#include <fmt/core.h>

#include <algorithm>
#include <set>
#include <span>
#include <utility>

#include "data/byte_stream.h"
#include "data/encoding.h"
#include "data/input_limits.h"
#include "data/table/cells.h"
#include "unisum/errors.h"

namespace unisum::table {
namespace {

constexpr std::int64_t kSampleBytes = 1 << 17;
constexpr std::int64_t kFewestLines = 16;  // However wide they are.

using Records = std::span<const Record>;

// Whole lines, unless the file ends without a line end.
std::string ReadStart(const std::string& path) {
  ByteStream stream(path);
  std::string text;
  const auto count = [&](char c) { return std::ranges::count(text, c); };
  for (std::int64_t wanted = kSampleBytes;; wanted = std::ssize(text)) {
    const std::int64_t have = std::ssize(text);
    text.resize(have + wanted);
    text.resize(have + stream.Read(std::span(text).subspan(have)));
    if (!stream.fault().empty()) throw InputError(path + ": " + stream.fault());
    if (std::ssize(text) < have + wanted) break;
    if (std::max(count('\n'), count('\r')) >= kFewestLines || std::ssize(text) >= kMaxLineBytes) {
      text.resize(text.find_last_of("\r\n") + 1);
      break;
    }
  }
  if (text.starts_with(kByteOrderMark)) text.erase(0, kByteOrderMark.size());
  return text;
}

// All but the blank records.
std::vector<Record> Split(std::string_view text, char separator) {
  std::vector<Record> records;
  Record record;
  for (Cursor cursor(text, separator); !cursor.done();) {
    cursor.TakeRecord(record);
    if (cursor.unfinished()) break;
    if (!std::ranges::all_of(record.cells, &std::string_view::empty)) records.push_back(record);
  }
  return records;
}

bool HasNumber(const Record& record) {
  return !IsVoid(record) && std::ranges::any_of(record.cells, [](std::string_view cell) {
    return ReadAnyNumber(cell).has_value();
  });
}

// The one that sets off a number in the most records. The comma loses a tie: see "1,5;2,5".
char FindSeparator(std::string_view text) {
  const auto is_split = [](const Record& one) { return one.cells.size() > 1 && HasNumber(one); };
  char best = ',';
  std::int64_t most = 1;
  for (const char separator : {',', '|', ';', '\t'}) {
    if (text.find(separator) == std::string_view::npos) continue;
    const std::int64_t count = std::ranges::count_if(Split(text, separator), is_split);
    if (count >= most) std::tie(best, most) = std::pair(separator, count);
  }
  return best;
}

// Up to the last cell that is not empty.
std::size_t FilledWidth(const Record& record) {
  const auto& cells = record.cells;
  return cells.rend() - std::find_if_not(cells.rbegin(), cells.rend(),
                                         [](std::string_view cell) { return cell.empty(); });
}

bool AllDigits(std::string_view cell) {
  return !cell.empty() && std::ranges::all_of(cell, IsDigit);
}

// Whether a record has the width of `row`, and names most of its columns.
bool CanHead(const Record& record, const Record& row) {
  if (record.cells.size() < FilledWidth(row) || FilledWidth(record) > row.cells.size())
    return false;
  const std::int64_t names = Makeup(record).filled() + (record.cells[0].empty() ? 1 : 0);
  return 2 * names > Makeup(row).filled();
}

bool RepeatsAName(const Record& record) {
  std::set<std::string_view> seen;
  return std::ranges::any_of(record.cells, [&](std::string_view cell) {
    return !cell.empty() && !seen.insert(cell).second;
  });
}

// Whether the first of these names its columns by number: "Date,10107,14593", or "0,1,2".
bool StartsWithNumberedHeader(Records records) {
  if (records.size() < 2 || RepeatsAName(records[0])) return false;
  const auto& cells = records[0].cells;
  const auto is_name = [](std::string_view cell) {
    return AllDigits(cell) || !ReadAnyNumber(cell);
  };
  if (!std::ranges::all_of(cells, is_name) || IsDate(cells[0])) return false;
  if (!AllDigits(cells[0])) return HasDigit(records[1].cells[0]) && !IsDate(cells.back());

  bool counting = cells.size() > 1;
  bool codes = cells.size() > 1;
  for (std::size_t at = 0; at < cells.size(); ++at) {
    counting &= cells[at] == std::to_string(at);
    codes &= cells[at].size() >= 4;
  }
  return (counting || codes) && !std::ranges::all_of(records[1].cells, AllDigits);
}

// The first record of numbers, or an earlier row whose numbers are missing or misspelt.
std::size_t FindFirstRow(Records records, const std::string& path) {
  const auto is_split = [](const Record& one) { return one.cells.size() > 1 && HasNumber(one); };
  auto row = std::ranges::find_if(
      records, [&](const Record& one) { return is_split(one) && Makeup(one).mostly_numbers(); });
  if (row == records.end()) row = std::ranges::find_if(records, HasNumber);
  if (row == records.end()) {
    throw InputError(path +
                     ": found no row of numbers separated by commas, semicolons, tabs or bars");
  }

  const auto is_row = [&](auto above) {
    const Makeup makeup(*above);
    if (IsVoid(*above) || above->cells.size() != row->cells.size()) return false;
    const bool headed = above != records.begin() && CanHead(above[-1], *row);
    const bool dated = IsDate(above->cells[0]) || ReadAnyNumber(above->cells[0]);
    if (above->cells[0].empty() && IsDate(row->cells[0]) && makeup.numbers == 0)
      return false;  // Units.
    return makeup.words == 0 || (headed && (dated || makeup.numbers > 0));
  };
  while (row != records.begin() && is_row(row - 1)) --row;
  return row - records.begin();
}

// The nearest record that can be the header, passing over one of units; null if there is none.
const Record* FindHeader(Records above, const Record& row) {
  const Record* nearest = nullptr;
  for (auto record = above.rbegin(); record != above.rend(); ++record) {
    if (!CanHead(*record, row)) continue;
    if (!RepeatsAName(*record)) return &*record;
    if (nearest == nullptr) nearest = &*record;
  }
  return nearest;
}

}  // namespace

Head::Head(std::string file) : path(std::move(file)), text(ReadStart(path)) {
  text += '\n';
  const std::string_view lines(text.data(), text.size() - 1);
  separator = FindSeparator(lines);
  const std::vector<Record> all = Split(lines, separator);
  const Records records(all);

  std::size_t first = FindFirstRow(records, path);
  const Record* names = FindHeader(records.first(first), records[first]);
  if (names == nullptr && StartsWithNumberedHeader(records.subspan(first))) {
    names = &records[first++];
  }
  const Record& row = records[first];
  if (names != nullptr) {
    header = *names;
  } else if (first > 0 && !IsVoid(records[first - 1])) {
    // One name over "1,5" may be one column with decimal commas.
    const Record& above = records[first - 1];
    const bool one_number = separator == ',' && row.cells.size() == 2 && AllDigits(row.cells[1]);
    if (above.line + 1 == row.line && (FilledWidth(above) > 1 || one_number)) {
      Fail(row, fmt::format("the row has {} cells, but the header above it has {}",
                            row.cells.size(), FilledWidth(above)));
    }
  }
  title_lines = static_cast<std::int64_t>(first) - (header ? 1 : 0);

  rows = {row};
  for (const Record& record : records.subspan(first + 1)) {
    if (IsVoid(record)) continue;
    if (IsNote(record, std::ssize(row.cells))) break;
    rows.push_back(record);
  }
}

void Head::Fail(const Record& record, const std::string& cause) const {
  throw InputError(fmt::format("{}:{}: {}", path, record.line + 1, cause));
}

}  // namespace unisum::table
