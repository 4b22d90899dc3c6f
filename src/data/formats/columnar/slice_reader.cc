#include "data/formats/columnar/slice_reader.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "data/io/encoding.h"

namespace unisum::columnar {

using table::Reading;
using table::Role;

SliceReader::SliceReader(const table::Layout& layout) : layout_(layout), reader_(layout) {
  for (const std::string& word : layout.shape.missing_words) {
    if (const auto number = table::ReadNumber(word, {})) missing_numbers_.push_back(number->value);
  }
}

SliceReader::Outcome SliceReader::Read(std::span<const Slice> slices, std::int64_t first_line,
                                       table::CellBlock& block) {
  block_ = &block;
  outcome_ = {};
  reader_.Start(block);
  block.first_line = first_line;
  block.lines.clear();
  std::int64_t rows = 0;
  for (const Slice& slice : slices) rows += slice.rows.size();
  reader_.MakeRoom(rows);
  for (const Slice& slice : slices) {
    line_of_row_0_ = first_line - slice.rows.begin;
    Append(slice);
    first_line += slice.rows.size();
  }
  return outcome_;
}

void SliceReader::Append(const Slice& slice) {
  table::CellBlock& block = *block_;
  columns_ = &slice.arrays->columns;
  chosen_.resize(slice.rows.size());
  std::iota(chosen_.begin(), chosen_.end(), slice.rows.begin);
  const auto for_each = [&](std::initializer_list<Role> roles, const auto& take) {
    for (std::size_t at = 0; at < layout_.columns.size(); ++at) {
      if (std::ranges::count(roles, layout_.columns[at].role) > 0) take(at);
    }
  };
  for_each({Role::kLabel, Role::kClass}, [&](std::size_t at) { TakeLabels(at); });
  const std::int64_t count = std::ssize(chosen_);

  // Numbers go from columns to rows in tiles that stay in cache.
  constexpr std::int64_t kTileValues = 1 << 14;
  constexpr std::int64_t kFewestTileRows = 64;
  const std::int64_t tile = std::max(kFewestTileRows, kTileValues / (layout_.slots.numbers + 1));
  for (std::int64_t first = 0; first < count; first += tile) {
    for_each({Role::kNumber, Role::kAttribute}, [&](std::size_t at) {
      TakeNumbers(at, {first, std::min(first + tile, count)});
    });
  }
  for_each({Role::kWord}, [&](std::size_t at) { TakeWords(at); });
  for_each({Role::kProse}, [&](std::size_t at) { TakeTexts(at); });
  for_each({Role::kVector}, [&](std::size_t at) { TakeVectors(at); });
  if (!layout_.kept.empty()) KeepCells();

  if (outcome_.unlabelled > 0) {
    while (std::ssize(block.lines) < block.rows)
      block.lines.push_back(block.first_line + std::ssize(block.lines));
    for (const std::int64_t row : chosen_) block.lines.push_back(line_of_row_0_ + row);
  }
  block.rows += count;
  outcome_.bytes +=
      count * (layout_.slots.numbers + layout_.slots.words + 1) * std::int64_t{sizeof(double)};
}

void SliceReader::ReadNumbers(std::size_t column, std::int64_t first,
                              std::span<double> values) const {
  (*columns_)[column].Numbers(std::span(chosen_).subspan(first, values.size()), values.data());
  const bool single = (*columns_)[column].type().storage == 'f';
  for (const double missing : missing_numbers_) {
    std::ranges::replace(values, single ? static_cast<float>(missing) : missing,
                         std::numeric_limits<double>::quiet_NaN());
  }
}

void SliceReader::TakeLabels(std::size_t column) {
  // A float's text is what names its class elsewhere: 0.1, and not 0.10000000149.
  const Array& array = (*columns_)[column];
  const bool typed = layout_.columns[column].role == Role::kLabel && array.has_numbers() &&
                     array.type().storage != 'f';
  numbers_.resize(typed ? chosen_.size() : 0);
  if (typed) ReadNumbers(column, 0, numbers_);
  std::int64_t kept = 0;
  for (std::size_t at = 0; at < chosen_.size(); ++at) {
    const std::int64_t row = chosen_[at];
    bool labelled = true;
    if (typed && !std::isinf(numbers_[at])) {
      block_->attributes.labels[block_->rows + kept] = numbers_[at];
      labelled = !std::isnan(numbers_[at]);
    } else {
      labelled = Store(column, row, kept) != Reading::kNoLabel;
      if (labelled && !typed) block_->spellings.Add(reader_.spelling());
    }
    if (labelled) {
      chosen_[kept++] = row;
    } else if (outcome_.unlabelled++ == 0) {
      outcome_.first_unlabelled = line_of_row_0_ + row;
    }
  }
  chosen_.resize(kept);
}

void SliceReader::TakeNumbers(std::size_t column, Range chosen) {
  const table::TableColumn& use = layout_.columns[column];
  if (!(*columns_)[column].has_numbers()) {
    for (std::int64_t at = chosen.begin; at < chosen.end; ++at) Store(column, chosen_[at], at);
    return;
  }
  numbers_.resize(chosen.size());
  ReadNumbers(column, chosen.begin, numbers_);
  const std::int64_t width = layout_.slots.numbers;
  for (std::int64_t at = chosen.begin; at < chosen.end; ++at) {
    const double value = numbers_[at - chosen.begin];
    const std::int64_t place = block_->rows + at;
    if (use.role == Role::kNumber) {
      block_->numbers[place * width + use.slot] = value;
      if (std::isfinite(value)) continue;
      block_->has_gaps |= std::isnan(value);
      if (std::isnan(value) && layout_.takes_gaps) continue;
    } else {
      for (const Attribute& attribute : kOptionalAttributes) {
        if (use.attributes[attribute]) block_->attributes[attribute][place] = value;
      }
      if (Objector(use, value) == nullptr) continue;
    }
    Store(column, chosen_[at], at);  // It has the words for what is wrong.
  }
}

void SliceReader::TakeWords(std::size_t column) {
  const Array& array = (*columns_)[column];
  const table::TableColumn& use = layout_.columns[column];
  array.Codes(
      chosen_,
      [&](std::int64_t row) { return reader_.CodeOf(use, table::Trimmed(array.Text(row, room_))); },
      block_->words[use.slot].codes.data() + block_->rows);
}

void SliceReader::TakeTexts(std::size_t column) {
  for (const std::int64_t row : chosen_) {
    const bool fine = Store(column, row, 0) == Reading::kFine;
    const std::string_view text = fine ? table::Trimmed((*columns_)[column].Text(row, room_)) : "";
    reader_.AddText(layout_.columns[column].slot, text);
    outcome_.bytes += std::ssize(text);
  }
}

void SliceReader::TakeVectors(std::size_t column) {
  const Array& array = (*columns_)[column];
  const std::int64_t slot = layout_.columns[column].slot;
  table::VectorColumn& vectors = block_->vectors[slot];
  for (const std::int64_t row : chosen_) {
    if (!array.IsNull(row)) {
      const std::string fault =
          array.Width(row) == layout_.widths[slot]
              ? array.AppendVector(row, vectors)
              : fmt::format("has the length {}, but the first in training had {}", array.Width(row),
                            layout_.widths[slot]);
      if (!fault.empty())
        Fail(row, fmt::format("the vector in {} {}", layout_.NameOf(column), fault));
    }
    outcome_.bytes +=
        (std::ssize(vectors.values) - vectors.starts.back()) * std::int64_t{sizeof(double)};
    vectors.starts.push_back(std::ssize(vectors.values));
  }
}

void SliceReader::KeepCells() {
  for (const std::int64_t row : chosen_) {
    for (const std::size_t column : layout_.kept) {
      const Array& array = (*columns_)[column];
      const std::string_view text = array.Text(row, room_);
      if (array.IsNull(row)) {
        block_->kept.Add("", KeptCells::Form::kNull);
      } else {
        block_->kept.Add(text.empty() && array.type().is_numeric() ? "NaN" : AsUtf8(text),
                         KeptCells::Form::kPlain);
      }
    }
  }
}

Reading SliceReader::Store(std::size_t column, std::int64_t row, std::int64_t place) {
  const table::TableColumn& use = layout_.columns[column];
  const std::string_view cell = table::Trimmed((*columns_)[column].Text(row, room_));
  const Reading reading = reader_.Store(use, cell, block_->rows + place);
  if (reader_.IsFault(reading)) {
    if (line_of_row_0_ + row < outcome_.fault_line) Fail(row, reader_.Explain(cell, column));
  } else if (reading == Reading::kWord) {
    block_->wordy_slots.insert(use.role == Role::kLabel ? table::CellBlock::kLabelSlot : use.slot);
  }
  return reading;
}

void SliceReader::Fail(std::int64_t row, const std::string& fault) {
  if (line_of_row_0_ + row >= outcome_.fault_line) return;
  outcome_.fault_line = line_of_row_0_ + row;
  outcome_.fault = fault;
}

}  // namespace unisum::columnar
