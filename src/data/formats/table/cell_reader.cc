#include "data/formats/table/cell_reader.h"

#include <fmt/core.h>

#include <cmath>
#include <limits>

#include "data/column_names.h"
#include "data/io/encoding.h"
#include "data/returns.h"
#include "data/text_classes.h"

namespace unisum::table {

const Attribute* Objector(const TableColumn& column, double value) {
  for (const Attribute& attribute : kOptionalAttributes) {
    if (column.attributes[attribute] && !attribute.Admits(value)) return &attribute;
  }
  return nullptr;
}

CellReader::CellReader(const Layout& layout)
    : layout_(layout), codes_(layout.slots.words), tokenisers_(layout.slots.texts) {}

void CellReader::Start(CellBlock& block) {
  block_ = &block;
  block.rows = 0;
  block.has = layout_.Attributes();
  block.has_gaps = block.has_legacy_text = block.has_split_accents = false;
  block.missing_categories.clear();
  block.missing_classes.clear();
  block.notation = layout_.notation;
  block.wordy_slots.clear();
  block.spellings.Clear();
  block.kept.Clear();
  block.words.resize(codes_.size());
  for (std::size_t slot = 0; slot < codes_.size(); ++slot) {
    codes_[slot].clear();
    block.words[slot].words.Clear();
    block.words[slot].words.Add("");
  }
  block.texts.resize(tokenisers_.size());
  for (std::size_t slot = 0; slot < tokenisers_.size(); ++slot)
    tokenisers_[slot].Start(block.texts[slot]);
  block.vectors.assign(layout_.slots.vectors, {});
}

void CellReader::MakeRoom(std::int64_t rows) {
  CellBlock& block = *block_;
  block.numbers.resize(rows * layout_.slots.numbers);
  for (WordColumn& column : block.words) column.codes.resize(rows);
  for (const Attribute& attribute : kAttributes) {
    if (block.has[attribute]) block.attributes[attribute].resize(rows);
  }
}

Reading CellReader::Store(const TableColumn& column, std::string_view cell, std::int64_t row) {
  CellBlock& block = *block_;
  const auto unless = [](bool wrong) { return wrong ? Reading::kWrong : Reading::kFine; };
  switch (column.role) {
    case Role::kNumber: {
      double& value = block.numbers[row * layout_.slots.numbers + column.slot];
      const Reading reading = ReadCell(cell, value);
      if (reading != Reading::kFine || !std::isnan(value)) return reading;
      block.has_gaps = true;
      return unless(!layout_.takes_gaps);
    }
    case Role::kWord:
      block.words[column.slot].codes[row] = CodeOf(column, cell);
      return Reading::kFine;
    case Role::kLabel: {
      // "none" and "-" may be classes beside 1 and 2; the statistics will tell.
      if ((IsMissingClass(cell) && !layout_.shape.Keeps(cell)) ||
          layout_.shape.DeclaresMissing(cell))
        return Reading::kNoLabel;
      spelling_ = Tidy(cell, tidy_label_);
      const Reading reading = ReadCell(cell, block.attributes.labels[row]);
      return std::isnan(block.attributes.labels[row]) ? Reading::kWord : reading;
    }
    case Role::kClass: {
      WordColumn& classes = block.words[column.slot];
      classes.codes[row] = CodeOf(column, cell);
      spelling_ = classes.words[classes.codes[row]];
      block.attributes.labels[row] = HashOfClass(spelling_);
      return spelling_.empty() ? Reading::kNoLabel : Reading::kFine;
    }
    case Role::kAttribute: {
      double value = 0;
      const Reading reading = ReadCell(cell, value);
      for (const Attribute& attribute : kOptionalAttributes) {
        if (column.attributes[attribute]) block.attributes[attribute][row] = value;
      }
      return unless(reading != Reading::kFine || Objector(column, value) != nullptr);
    }
    case Role::kProse:
      return unless(std::ssize(cell) > kMaxTextBytes);
    case Role::kDate:
      return unless(!HasDigit(cell));
    case Role::kText:
      return unless(IsNumber(cell));
    case Role::kSpacer:
      return unless(!cell.empty());
    case Role::kVector:
    case Role::kIgnored:
      break;
  }
  return Reading::kFine;
}

std::uint32_t CellReader::CodeOf(const TableColumn& column, std::string_view cell) {
  WordMap& codes = codes_[column.slot];
  if (const auto found = codes.find(cell); found != codes.end()) return found->second;
  std::string_view word;
  if (column.role == Role::kClass) {
    word = Tidy(cell, tidy_word_);
    if (IsAbsent(word, IsMissingClass(word), block_->missing_classes)) word = "";
  } else if (!IsAbsent(cell, IsMissing(cell), block_->missing_categories)) {
    word = AsCode(Tidy(cell, tidy_word_));
  }
  const std::uint32_t code =
      word.empty() ? WordColumn::kMissing : block_->words[column.slot].words.Add(word);
  codes.emplace(cell, code);
  return code;
}

void CellReader::AddText(std::int64_t slot, std::string_view cell) {
  constexpr std::size_t kLongestMissing = 64;
  const RowShape& shape = layout_.shape;
  if (cell.size() <= kLongestMissing &&
      (shape.DeclaresMissing(cell) || (IsMissing(cell) && !shape.Keeps(cell))))
    cell = "";
  if (IsUtf8(cell)) return tokenisers_[slot].Add(cell);
  block_->has_legacy_text = true;
  tokenisers_[slot].Add(AsUtf8(cell));
}

Reading CellReader::ReadCell(std::string_view cell, double& value) const {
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
bool CellReader::IsAbsent(std::string_view cell, bool usually,
                          std::set<std::string, std::less<>>& spellings) const {
  if (layout_.shape.DeclaresMissing(cell)) return true;
  if (!usually || layout_.shape.Keeps(cell)) return false;
  if (!cell.empty() && !spellings.contains(cell)) spellings.emplace(cell);
  return true;
}

std::string_view CellReader::Tidy(std::string_view cell, std::string& room) {
  const bool escaped = layout_.dialect.escapes && cell.find('\\') != std::string_view::npos;
  if (escaped || !IsTidy(cell)) {
    block_->has_legacy_text |= !IsUtf8(cell);
    cell = room =
        escaped ? Tidied(Unescaped(cell)) : Tidied(cell, /*doubles_quotes=*/!layout_.typed);
  }
  if (!layout_.composes || IsSurelyComposed(cell)) return cell;
  std::string composed = Composed(cell);
  block_->has_split_accents |= composed != cell;
  return room = std::move(composed);
}

std::string CellReader::Explain(std::string_view cell, std::size_t column) const {
  const auto cause = [&]() -> std::string {
    const Role role = layout_.columns[column].role;
    if (role == Role::kProse)
      return fmt::format("is longer than {} MiB, the limit for text", kMaxTextBytes >> 20);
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
