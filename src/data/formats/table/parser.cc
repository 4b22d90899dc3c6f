#include "data/formats/table/parser.h"

#include <fast_float/fast_float.h>
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "data/column_names.h"
#include "data/formats/table/plain_decimal.h"
#include "data/io/encoding.h"
#include "data/returns.h"
#include "data/text_classes.h"

namespace unisum::table {
namespace {

// The first of a column's attributes that cannot have this value; null if all can.
const Attribute* Objector(const TableColumn& column, double value) {
  for (const Attribute& attribute : kOptionalAttributes) {
    if (column.attributes[attribute] && !attribute.Admits(value)) return &attribute;
  }
  return nullptr;
}

}  // namespace

Parser::Parser(const Layout& layout)
    : layout_(layout),
      reads_quickly_(!layout.in_percent &&
                     layout.notation.decimal_mark != layout.dialect.separator &&
                     std::ranges::none_of(layout.shape.missing_words, IsNumber)),
      has_label_(layout.Has(Role::kLabel)),
      runs_(layout.columns.size()) {
  for (std::int64_t at = std::ssize(runs_) - 2; at >= 0; --at) {
    if (layout.columns[at].role != Role::kNumber) continue;
    const bool goes_on = layout.columns[at + 1].slot == layout.columns[at].slot + 1;
    runs_[at] = 1 + (goes_on ? runs_[at + 1] : 0);
  }
}

Parser::Outcome Parser::Parse(const TextChunk& chunk, CellBlock& block) {
  block_ = &block;
  block.rows = 0;
  block.has = layout_.Attributes();
  block.has_gaps = block.has_legacy_text = block.has_split_accents = false;
  block.missing_categories.clear();
  block.missing_classes.clear();
  block.notation = layout_.notation;
  block.wordy_slots.clear();
  block.tidied.clear();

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
      if (IsVoid(record) && !needs_answer) {
        if (layout_.shape.IsDoubtful(record)) outcome.doubtful.Add(this_one, 0);
        continue;
      }
      if (layout_.shape.RepeatsHeader(record) && outcome.rows_end == start.lines()) {
        outcome.headers.Add(this_one, 0);
        outcome.rows_end = cursor.lines();
        continue;
      }
      if (!needs_answer && layout_.shape.IsNote(record)) return stop(Stop::kNote);
      reading = StoreRecord(record);
      if (reading == Reading::kWrong) return stop(Stop::kFault);
    }
    outcome.rows_end = cursor.lines();
    if (reading == Reading::kNoLabel) {
      outcome.unlabelled.Add(this_one, 0);
    } else {
      block.lines[block.rows++] = this_one.first_line;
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
  const std::size_t rows = 2 * block.rows + 1;
  block.numbers.resize(rows * layout_.numbers);
  block.words.resize(rows * layout_.words);
  for (const Attribute& attribute : kAttributes) block.attributes[attribute].resize(rows);
  block.spellings.resize(rows);

  block.lines.resize(rows);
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
      block_->spellings[block_->rows] = {first, cursor.at()};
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
  return has_label_ || std::any_of(Numbers(), Numbers() + layout_.numbers,
                                   [](double value) { return !std::isnan(value); });
}

Parser::Reading Parser::StoreRecord(const Record& record) {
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
    if (reading == Reading::kWrong || (reading == Reading::kWord && !layout_.notes_words)) {
      fault_ = Explain(record.cells[at], at);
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

Parser::Reading Parser::Store(const TableColumn& column, std::string_view cell) {
  CellBlock& block = *block_;
  const std::int64_t row = block.rows;
  const auto unless = [](bool wrong) { return wrong ? Reading::kWrong : Reading::kFine; };
  switch (column.role) {
    case Role::kNumber: {
      double& value = Numbers()[column.slot];
      const Reading reading = ReadCell(cell, value);
      if (reading != Reading::kFine || !std::isnan(value)) return reading;
      block.has_gaps = true;
      return unless(!layout_.takes_gaps);
    }
    case Role::kWord:
      block.words[row * layout_.words + column.slot] =
          IsAbsent(cell, IsMissing(cell), block.missing_categories) ? "" : AsCode(Tidy(cell));
      return Reading::kFine;
    case Role::kLabel: {
      // "none" and "-" may be classes beside 1 and 2; the statistics will tell.
      if ((IsMissingClass(cell) && !layout_.shape.Keeps(cell)) ||
          layout_.shape.DeclaresMissing(cell))
        return Reading::kNoLabel;
      block.spellings[row] = Tidy(cell);
      const Reading reading = ReadCell(cell, block.attributes.labels[row]);
      return std::isnan(block.attributes.labels[row]) ? Reading::kWord : reading;
    }
    case Role::kClass: {
      const std::string_view name = Tidy(cell);
      block.words[row * layout_.words + column.slot] = block.spellings[row] = name;
      block.attributes.labels[row] = HashOfClass(name);
      return IsAbsent(name, IsMissingClass(name), block.missing_classes) ? Reading::kNoLabel
                                                                         : Reading::kFine;
    }
    case Role::kAttribute: {
      double value = 0;
      const Reading reading = ReadCell(cell, value);
      for (const Attribute& attribute : kOptionalAttributes) {
        if (column.attributes[attribute]) block.attributes[attribute][row] = value;
      }
      return unless(reading != Reading::kFine || Objector(column, value) != nullptr);
    }
    case Role::kDate:
      return unless(!HasDigit(cell));
    case Role::kText:
      return unless(IsNumber(cell));
    case Role::kSpacer:
      return unless(!cell.empty());
    case Role::kIgnored:
      break;
  }
  return Reading::kFine;
}

Parser::Reading Parser::ReadCell(std::string_view cell, double& value) const {
  value = std::numeric_limits<double>::quiet_NaN();
  if (layout_.shape.DeclaresMissing(cell)) return Reading::kFine;
  const std::optional<Number> number = ReadNumber(cell, layout_.notation);
  if (!number) {
    if (IsMissing(cell)) return Reading::kFine;
    if (layout_.takes_gaps) return Reading::kWord;
    // The model is of arrays, where truth values are numbers.
    const std::string word = LowerCase(cell);
    if (word != "true" && word != "false") return Reading::kWord;
    value = word == "true" ? 1 : 0;
    return Reading::kFine;
  }
  value = number->value;
  if (!layout_.shape.of_returns) {
    if (number->percent) value /= 100;
    return Reading::kFine;
  }
  const bool fits = number->percent == layout_.in_percent || value == 0 || IsMissingReturn(value);
  return fits ? Reading::kFine : Reading::kWrong;
}

// `usually` says whether the cell is among the usual spellings of a missing value.
bool Parser::IsAbsent(std::string_view cell, bool usually,
                      std::set<std::string, std::less<>>& spellings) const {
  if (layout_.shape.DeclaresMissing(cell)) return true;
  if (!usually || layout_.shape.Keeps(cell)) return false;
  if (!cell.empty() && !spellings.contains(cell)) spellings.emplace(cell);
  return true;
}

std::string_view Parser::Tidy(std::string_view cell) {
  const bool escaped = layout_.dialect.escapes && cell.find('\\') != std::string_view::npos;
  if (escaped || !IsTidy(cell)) {
    block_->has_legacy_text |= !IsUtf8(cell);
    cell = block_->tidied.emplace_back(escaped ? Tidied(Unescaped(cell)) : Tidied(cell));
  }
  if (!layout_.composes || IsSurelyComposed(cell)) return cell;
  const std::string_view composed = block_->tidied.emplace_back(Composed(cell));
  block_->has_split_accents |= composed != cell;
  return composed;
}

std::string Parser::Explain(std::string_view cell, std::size_t column) const {
  const auto cause = [&]() -> std::string {
    const Role role = layout_.columns[column].role;
    if (role == Role::kDate) return "is not a date; remove the row if it is a summary";
    if (role == Role::kText) return "is a number, but the column starts as text";
    if (role == Role::kSpacer) return "is in a column that has no name and starts empty";
    if (role == Role::kAttribute) {
      double value = 0;
      ReadCell(cell, value);
      const Attribute& attribute = *Objector(layout_.columns[column], value);
      return fmt::format("is not {} {}, which is a finite number{}", attribute.article(),
                         attribute.name, attribute.range());
    }
    if (ReadNumber(cell, layout_.notation)) {
      return layout_.in_percent ? "has no % sign, unlike the other numbers"
                                : "has a % sign, unlike the other numbers";
    }
    if (IsNumber(cell)) {
      return layout_.notation.decimal_mark == ','
                 ? "has a point, but the table has decimal commas; see --decimal"
                 : "has a comma, but the table has decimal points; see --decimal";
    }
    if (role == Role::kLabel)
      return "is a label that training never saw, as its labels were numbers";
    if (IsMissing(cell))
      return "is missing, and the model has no mean to stand in, as it was not trained on a table";
    return "is not a number; correct it, or name it with --missing";
  };
  return fmt::format("{} in {} {}", Shown(cell), layout_.NameOf(column), cause());
}

}  // namespace unisum::table
