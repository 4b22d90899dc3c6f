#pragma once

#include <cstdint>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "data/formats/row_source.h"
#include "data/formats/table/cells.h"
#include "data/text/documents.h"

namespace unisum::table {

// A column of categories, each of which is then looked at once a block and not once a row.
struct WordColumn {
  static constexpr std::uint32_t kMissing = 0;

  TextList words;  // Tidy. The first is empty. Some may recur, or be in no row.
  std::vector<std::uint32_t> codes;
};

// A column of sparse vectors, which hold no zeros.
struct VectorColumn {
  std::vector<Column> indices;
  std::vector<double> values;
  std::vector<std::int64_t> starts = {0};
};

// Parsed rows, with their cells in the slots of the layout.
struct CellBlock {
  static constexpr std::int64_t kLabelSlot = -1;

  std::int64_t rows = 0;
  std::int64_t part = 0;
  // Arrays by row may have room to spare at their ends.
  std::vector<double> numbers;  // Row by row; NaN for a missing one.
  std::vector<WordColumn> words;
  std::vector<Documents> texts;
  std::vector<VectorColumn> vectors;
  PerAttribute<std::vector<double>> attributes;
  TextList spellings;  // Of the labels, if they were text.
  KeptCells kept;

  std::vector<std::int64_t> lines;  // Empty if they go on by one from the first.
  std::int64_t first_line = 0;

  AttributeSet has;
  bool has_gaps = false;           // Whether any number is missing.
  bool has_legacy_text = false;    // Which was not UTF-8.
  bool has_split_accents = false;  // Which were then composed.
  // Words that were taken for a missing category or class, and might have been meant for one.
  std::set<std::string, std::less<>> missing_categories;
  std::set<std::string, std::less<>> missing_classes;
  Notation notation;
  std::set<std::int64_t> wordy_slots;  // Those of numbers in which there were words.

  std::int64_t Line(std::int64_t row) const {
    return lines.empty() ? first_line + row : lines[row];
  }
  // A row of exposure 0 has no say in how columns are coded.
  bool Exposed(std::int64_t row) const { return !has.exposures || attributes.exposures[row] > 0; }
  double Weight(std::int64_t row) const {
    return !Exposed(row) ? 0 : has.weights ? attributes.weights[row] : 1;
  }

  // The rows, with their `width` numbers as features. They borrow from the block.
  RowBlock AsRows(std::int64_t width);
  // Gives back the room to spare, and returns about how many bytes are left.
  std::int64_t Shrink(std::int64_t width);

  std::vector<std::string_view> spelling_views;  // For AsRows.
};

}  // namespace unisum::table
