// What the columns of a whole table hold. It comes out the same however the rows are split between
// threads and ranks, and in whatever order their statistics are merged.
#pragma once

#include <cstdint>
#include <functional>
#include <limits>
#include <set>
#include <string>
#include <string_view>
#include <tuple>
#include <vector>

#include "data/formats/table/cell_block.h"
#include "data/formats/table/detection/layout.h"
#include "data/text/word_map.h"

namespace unisum::table {

// The first cell of some kind in the file.
struct Sighting {
  std::int64_t part = std::numeric_limits<std::int64_t>::max();
  std::int64_t line = 0;
  std::string text;

  void Add(std::int64_t in_part, std::int64_t on_line, std::string_view cell) {
    if (std::tie(in_part, on_line) < std::tie(part, line))
      *this = {in_part, on_line, std::string(cell)};
  }
  void Merge(const Sighting& other) { Add(other.part, other.line, other.text); }

  void serialize(auto& archive, unsigned /*version*/) { archive& part& line& text; }
};

// The distinct texts, up to a limit; beyond it, an estimate of their number.
class Distinct {
 public:
  explicit Distinct(std::size_t most = 0) : most_(most) {}

  void Add(std::string_view text);
  void Merge(const Distinct& other);

  bool complete() const { return complete_; }
  double count() const;
  std::vector<std::string> Sorted() const;

  void serialize(auto& archive, unsigned /*version*/) {
    archive& most_& complete_& texts_& least_hashes_;
  }

 private:
  void AddHash(std::uint64_t hash);
  void GiveUp();

  std::size_t most_;
  bool complete_ = true;
  TextList texts_;
  WordMap places_;  // It is not sent, so what is received can only be merged into another.
  std::set<std::uint64_t> least_hashes_;  // Once it is not complete.
};

struct WordTally {
  static constexpr std::size_t kFewWords = 3;

  std::int64_t missing = 0;
  std::int64_t numbers = 0;
  std::int64_t misspelt = 0;  // Numbers in another notation than the table's.
  std::int64_t words = 0;
  std::int64_t phrases = 0;    // The words that have a space.
  std::int64_t unexposed = 0;  // The filled cells that are not among the values.
  Sighting first_misspelt;
  Sighting first_word;
  std::string least_weighted;  // The first in order of those whose rows have any weight.
  Distinct values;
  Distinct few_words{kFewWords};

  std::int64_t filled() const { return numbers + misspelt + words; }
  void AddWeighted(std::string_view cell) {
    if (least_weighted.empty() || cell < least_weighted) least_weighted = cell;
  }
  void Merge(const WordTally& other);

  void serialize(auto& archive, unsigned /*version*/) {
    archive& missing& numbers& misspelt& words& phrases& unexposed& first_misspelt& first_word&
        least_weighted& values& few_words;
  }
};

class ColumnStatistics {
 public:
  ColumnStatistics() = default;
  explicit ColumnStatistics(const Schema& schema);

  void Add(const CellBlock& block);
  void Merge(const ColumnStatistics& other);

  // By slot.
  std::int64_t Gaps(std::int64_t slot) const { return gaps_[slot]; }
  double Mean(std::int64_t slot) const;
  bool HadWords(std::int64_t slot) const { return wordy_slots_.contains(slot); }
  const WordTally& Words(std::int64_t slot) const { return tallies_[slot]; }

  std::int64_t rows() const { return rows_; }
  bool had_split_accents() const { return had_split_accents_; }
  const std::set<std::string>& missing_categories() const { return missing_categories_; }
  const std::set<std::string>& missing_classes() const { return missing_classes_; }
  // Whether the rows had anything that an encoder fills in or reports.
  bool needs_coding() const { return needs_coding_; }

  void serialize(auto& archive, unsigned /*version*/) {
    archive& rows_& needs_coding_& sums_& errors_& gaps_& wordy_slots_& tallies_;
    archive& weight_& weight_error_& gap_weights_& gap_errors_& had_split_accents_&
        missing_categories_& missing_classes_;
  }

 private:
  void AddNumbers(const CellBlock& block);
  void AddWords(const CellBlock& block, std::int64_t slot);

  std::int64_t rows_ = 0;
  bool needs_coding_ = false;
  // Each sum has twice a double's digits, so that its order does not show in a mean.
  std::vector<double> sums_;
  std::vector<double> errors_;
  std::vector<std::int64_t> gaps_;
  // The weight of all rows, and that of each column's gaps, likewise.
  double weight_ = 0;
  double weight_error_ = 0;
  std::vector<double> gap_weights_;
  std::vector<double> gap_errors_;
  bool had_split_accents_ = false;
  std::set<std::string> missing_categories_;
  std::set<std::string> missing_classes_;
  std::set<std::int64_t> wordy_slots_;
  std::vector<WordTally> tallies_;
  std::vector<bool> dated_;  // By word slot. Of dates, only the missing ones are counted.
};

}  // namespace unisum::table
