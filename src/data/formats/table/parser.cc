#include "data/formats/table/parser.h"

#include <fast_float/fast_float.h>
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "data/formats/table/plain_decimal.h"
#include "data/io/encoding.h"

namespace unisum::table {
namespace {

// What lies between a cell's outer quotes, as it is meant.
std::string Unquoted(std::string_view cell, const Dialect& dialect) {
  std::string text;
  for (std::size_t at = 1; at + 1 < cell.size(); ++at) {
    const char next = at + 2 < cell.size() ? cell[at + 1] : '\0';
    const bool escapes = dialect.escapes && cell[at] == '\\' && (next == '"' || next == '\\');
    text += cell[escapes || (cell[at] == '"' && next == '"') ? ++at : at];
  }
  return text;
}

}  // namespace

Parser::Parser(const Layout& layout)
    : layout_(layout),
      reader_(layout),
      reads_quickly_(!layout.in_percent &&
                     layout.notation.decimal_mark != layout.dialect.separator &&
                     std::ranges::none_of(layout.shape.missing_words, IsNumber)),
      has_label_(layout.Has(Role::kLabel)),
      runs_(layout.columns.size()),
      texts_(layout.slots.texts) {
  for (std::int64_t at = std::ssize(runs_) - 2; at >= 0; --at) {
    if (layout.columns[at].role != Role::kNumber) continue;
    const bool goes_on = layout.columns[at + 1].slot == layout.columns[at].slot + 1;
    runs_[at] = 1 + (goes_on ? runs_[at + 1] : 0);
  }
}

Parser::Outcome Parser::Parse(const TextChunk& chunk, CellBlock& block) {
  block_ = &block;
  reader_.Start(block);
  reader_.MakeRoom(std::ssize(block.lines));

  Outcome outcome;
  Cursor cursor(chunk.text(), layout_.dialect);
  Record record;
  while (!cursor.done()) {
    MakeRoom();
    const Cursor start = cursor;
    const Parser::Skipped this_one{1, start.lines() + 1};
    Reading reading = Reading::kFine;
    const auto stop = [&](Stop cause) {
      rest_ = {start.at(), start.end()};
      outcome.stop = cause;
      outcome.lines = start.lines();
      return outcome;
    };
    if (!TakePlainRow(cursor) || cursor.strayed()) [[unlikely]] {
      cursor = start;
      cursor.TakeRecord(record);
      if (cursor.strayed()) {
        fault_ =
            "a quote in this row is closed only in the middle of a cell on a later line; remove "
            "it, or quote the whole cell and double the quotes inside";
        return stop(Stop::kFault);
      }
      const bool needs_answer = layout_.shape.NeedsAnswer(record);
      if (needs_answer && record.FilledWidth() == 0) outcome.empty.Add(this_one, 0);
      const bool is_row = needs_answer || layout_.shape.StartsWithText(record);
      if (IsVoid(record) && !is_row) {
        if (layout_.shape.IsDoubtful(record)) outcome.doubtful.Add(this_one, 0);
        continue;
      }
      if (layout_.shape.RepeatsHeader(record) && outcome.rows_end == start.lines()) {
        outcome.headers.Add(this_one, 0);
        outcome.rows_end = cursor.lines();
        continue;
      }
      if (!is_row && layout_.shape.IsNote(record)) return stop(Stop::kNote);
      reading = StoreRecord(record);
      if (reading == Reading::kWrong) return stop(Stop::kFault);
    }
    outcome.rows_end = cursor.lines();
    if (reading == Reading::kNoLabel) {
      outcome.unlabelled.Add(this_one, 0);
    } else {
      EndRow(start);
    }
  }
  fault_ = chunk.fault;
  if (!fault_.empty()) outcome.stop = Stop::kFault;
  outcome.lines = cursor.lines();
  return outcome;
}

void Parser::MakeRoom() {
  CellBlock& block = *block_;
  if (block.rows < std::ssize(block.lines)) return;
  block.lines.resize(2 * block.rows + 1);
  reader_.MakeRoom(std::ssize(block.lines));
}

// Nearly all the time goes here, so the loop keeps its state in registers.
std::size_t Parser::TakePlainDecimals(Cursor& cursor, std::size_t column) const {
  if (runs_[column] == 0) return column;
  const char separator = layout_.dialect.separator;
  const char mark = layout_.notation.decimal_mark;
  const std::span<double> run(Numbers() + layout_.columns[column].slot, runs_[column]);
  const char* at = cursor.at();
  for (double& value : run) {
    const char* const end = ReadPlainDecimal(at, mark, value);
    if (end == nullptr || *end != separator) break;
    at = end + 1;
    ++column;
  }
  cursor.MoveTo(at);
  return column;
}

bool Parser::TakePlainNumber(Cursor& cursor, double& value) const {
  const char* first = cursor.at();
  while (*first == ' ') ++first;
  const char* end = ReadPlainDecimal(first, layout_.notation.decimal_mark, value);
  if (end == nullptr || !cursor.EndsCell(*end)) {
    const fast_float::parse_options options(fast_float::general, layout_.notation.decimal_mark);
    const auto result = fast_float::from_chars_advanced(first, cursor.end(), value, options);
    end = result.ptr;
    if (result.ec != std::errc() || !cursor.EndsCell(*end) || !std::isfinite(value)) return false;
  }
  cursor.MoveTo(end);
  return true;
}

bool Parser::TakePlainRow(Cursor& cursor) {
  if (*cursor.at() == '#') return false;
  const std::size_t width = layout_.columns.size();
  for (std::size_t at = 0; at < width; ++at) {
    if (at > 0 && !cursor.NextCell()) return false;
    if (reads_quickly_) at = TakePlainDecimals(cursor, at);
    const TableColumn& column = layout_.columns[at];
    if (reads_quickly_ && column.role == Role::kNumber &&
        TakePlainNumber(cursor, Numbers()[column.slot]))
      continue;
    const char* const first = cursor.at();
    if (reads_quickly_ && column.role == Role::kLabel && *first != ' ' &&
        TakePlainNumber(cursor, block_->attributes.labels[block_->rows])) {
      spelling_ = {first, cursor.at()};
      continue;
    }
    const std::string_view cell = cursor.TakeCell();
    if (Store(column, cell) != Reading::kFine || (at == 0 && HeadsASummary(cell))) return false;
  }
  while (cursor.NextCell()) {
    if (!cursor.TakeCell().empty()) return false;
  }
  cursor.NextRecord();
  // Notes, headers and blank rows have no number.
  return has_label_ || std::any_of(Numbers(), Numbers() + layout_.slots.numbers,
                                   [](double value) { return !std::isnan(value); });
}

Reading Parser::StoreRecord(const Record& record) {
  const std::size_t width = layout_.columns.size();
  if (record.cells.size() < width || record.FilledWidth() > width) {
    fault_ =
        fmt::format("the row has {} cells, but the table has {} columns{}", record.cells.size(),
                    width, layout_.dialect.width == 0 ? std::string("; ") + kShortRowsAdvice : "");
    return Reading::kWrong;
  }
  std::vector<std::int64_t> wordy_slots;
  bool labelled = true;
  for (std::size_t at = 0; at < width; ++at) {
    const TableColumn& column = layout_.columns[at];
    const Reading reading = Store(column, record.cells[at]);
    if (reader_.IsFault(reading)) {
      fault_ = reader_.Explain(record.cells[at], at);
      return Reading::kWrong;
    }
    if (reading == Reading::kWord)
      wordy_slots.push_back(column.role == Role::kLabel ? CellBlock::kLabelSlot : column.slot);
    labelled &= reading != Reading::kNoLabel;
  }
  if (!labelled) return Reading::kNoLabel;
  block_->wordy_slots.insert(wordy_slots.begin(), wordy_slots.end());
  return Reading::kFine;
}

void Parser::EndRow(const Cursor& start) {
  CellBlock& block = *block_;
  if (!spelling_.empty()) block.spellings.Add(spelling_);
  for (std::int64_t slot = 0; slot < std::ssize(texts_); ++slot)
    reader_.AddText(slot, texts_[slot]);
  if (!layout_.kept.empty()) KeepCells(start);
  block.lines[block.rows++] = start.lines() + 1;
}

void Parser::KeepCells(Cursor cursor) {
  const std::size_t last = std::ranges::max(layout_.kept);
  written_.clear();
  do {
    const char* const first = cursor.at();
    cursor.TakeCell();
    written_.emplace_back(first, cursor.at());
  } while (written_.size() <= last && cursor.NextCell());
  written_.resize(last + 1);

  for (const std::size_t column : layout_.kept) {
    std::string_view cell = written_[column];
    const std::string_view trimmed = Trimmed(cell);
    const bool quoted = trimmed.size() >= 2 && trimmed.starts_with('"') && trimmed.ends_with('"');
    if (quoted) {
      block_->kept.Add(AsUtf8(Unquoted(trimmed, layout_.dialect)), KeptCells::Form::kQuoted);
      continue;
    }
    if (layout_.dialect.separator == ' ') cell = trimmed;
    block_->kept.Add(AsUtf8(cell), cell.empty() ? KeptCells::Form::kNull : KeptCells::Form::kPlain);
  }
}

Reading Parser::Store(const TableColumn& column, std::string_view cell) {
  const Reading reading = reader_.Store(column, cell, block_->rows);
  if (column.role == Role::kProse) texts_[column.slot] = cell;
  if (column.role == Role::kLabel || column.role == Role::kClass) spelling_ = reader_.spelling();
  return reading;
}

}  // namespace unisum::table
