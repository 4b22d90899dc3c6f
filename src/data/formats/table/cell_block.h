#pragma once

#include <cstdint>
#include <deque>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "data/formats/table/cells.h"
#include "data/row_attributes.h"

namespace unisum::table {

// Parsed rows, with their cells in the slots of the layout. The text is borrowed from a chunk.
struct CellBlock {
  static constexpr std::int64_t kLabelSlot = -1;

  std::int64_t rows = 0;
  std::int64_t part = 0;
  // Row by row, each perhaps with room to spare at its end.
  std::vector<double> numbers;          // NaN for a missing one.
  std::vector<std::string_view> words;  // Tidy; empty for a missing one.
  PerAttribute<std::vector<double>> attributes;
  std::vector<std::string_view> spellings;  // Of the labels.

  std::vector<std::int64_t> lines;

  AttributeSet has;
  bool has_gaps = false;           // Whether any number is missing.
  bool has_legacy_text = false;    // Which was not UTF-8.
  bool has_split_accents = false;  // Which were then composed.
  // Words that were taken for a missing category or class, and might have been meant for one.
  std::set<std::string, std::less<>> missing_categories;
  std::set<std::string, std::less<>> missing_classes;
  Notation notation;
  std::set<std::int64_t> wordy_slots;  // Those of numbers in which there were words.
  std::deque<std::string> tidied;      // Holds the words that differ from their cells.

  // A row of exposure 0 has no say in how columns are coded.
  bool Exposed(std::int64_t row) const { return !has.exposures || attributes.exposures[row] > 0; }
  double Weight(std::int64_t row) const {
    return !Exposed(row) ? 0 : has.weights ? attributes.weights[row] : 1;
  }
};

}  // namespace unisum::table
