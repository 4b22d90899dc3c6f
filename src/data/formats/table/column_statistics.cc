#include "data/formats/table/column_statistics.h"

#include <algorithm>
#include <cmath>

#include "data/input_limits.h"

namespace unisum::table {
namespace {

constexpr std::size_t kSketchSize = 4096;  // For an error of about 1.5%.
constexpr double kHeadroom = 0x1p-40;      // So that no sum overflows.

// Knuth's sum of two: sum + error gains exactly `value`, but for the rounding of `error` itself.
inline void AddExactly(double value, double& sum, double& error) {
  const double rounded = sum + value;
  const double taken = rounded - sum;
  error += (sum - (rounded - taken)) + (value - taken);
  sum = rounded;
}

void AddRow(const double* __restrict row, double weight, std::size_t width, double* __restrict sums,
            double* __restrict errors) {
  for (std::size_t j = 0; j < width; ++j) AddExactly(weight * row[j], sums[j], errors[j]);
}

}  // namespace

void Distinct::Add(std::string_view text) {
  if (!complete_) return AddHash(XXH3_64bits(text.data(), text.size()));
  if (PlaceOf(text, texts_, places_) >= most_) GiveUp();
}

void Distinct::Merge(const Distinct& other) {
  if (!other.complete_) GiveUp();
  for (std::int64_t at = 0; at < other.texts_.size(); ++at) Add(other.texts_[at]);
  for (const std::uint64_t hash : other.least_hashes_) AddHash(hash);
}

void Distinct::GiveUp() {
  complete_ = false;
  for (std::int64_t at = 0; at < texts_.size(); ++at) Add(texts_[at]);
  texts_ = {};
  places_ = {};
}

void Distinct::AddHash(std::uint64_t hash) {
  if (least_hashes_.size() == kSketchSize && hash >= *least_hashes_.rbegin()) return;
  least_hashes_.insert(hash);
  if (least_hashes_.size() > kSketchSize) least_hashes_.erase(std::prev(least_hashes_.end()));
}

// Of n uniform numbers in [0, 1), the k-th least is near k / n.
double Distinct::count() const {
  if (least_hashes_.size() < kSketchSize)
    return static_cast<double>(texts_.size() + std::ssize(least_hashes_));
  return (kSketchSize - 1) / (static_cast<double>(*least_hashes_.rbegin()) * 0x1p-64);
}

std::vector<std::string> Distinct::Sorted() const {
  std::vector<std::string> sorted(texts_.size());
  for (std::int64_t at = 0; at < texts_.size(); ++at) sorted[at] = texts_[at];
  std::ranges::sort(sorted);
  return sorted;
}

void WordTally::Merge(const WordTally& other) {
  missing += other.missing;
  numbers += other.numbers;
  misspelt += other.misspelt;
  words += other.words;
  phrases += other.phrases;
  unexposed += other.unexposed;
  if (!other.least_weighted.empty()) AddWeighted(other.least_weighted);
  first_misspelt.Merge(other.first_misspelt);
  first_word.Merge(other.first_word);
  values.Merge(other.values);
  few_words.Merge(other.few_words);
}

ColumnStatistics::ColumnStatistics(const Schema& schema) {
  const Slots slots(schema);
  sums_.resize(slots.numbers);
  errors_.resize(slots.numbers);
  gaps_.resize(slots.numbers);
  gap_weights_.resize(slots.numbers);
  gap_errors_.resize(slots.numbers);
  tallies_.resize(slots.words);
  dated_.resize(slots.words);
  for (std::size_t at = 0; at < schema.fields.size(); ++at) {
    const Field::Kind kind = schema.fields[at].kind;
    const std::int64_t slot = slots.of_field[at].slot;
    if (kind == Field::Kind::kDate) dated_[slot] = true;
    if (kind == Field::Kind::kCategory && schema.hash_bits == 0)
      tallies_[slot].values = Distinct(kMaxCategories);
  }
}

void ColumnStatistics::Add(const CellBlock& block) {
  if (block.rows == 0) return;
  rows_ += block.rows;
  needs_coding_ |= block.has_gaps || block.has_legacy_text;
  wordy_slots_.insert(block.wordy_slots.begin(), block.wordy_slots.end());
  had_split_accents_ |= block.has_split_accents;
  missing_categories_.insert(block.missing_categories.begin(), block.missing_categories.end());
  missing_classes_.insert(block.missing_classes.begin(), block.missing_classes.end());
  AddNumbers(block);
  for (std::int64_t slot = 0; slot < std::ssize(tallies_); ++slot) AddWords(block, slot);
}

void ColumnStatistics::AddNumbers(const CellBlock& block) {
  const std::size_t width = sums_.size();
  for (std::int64_t row = 0; row < block.rows && width > 0; ++row) {
    const double* const values = block.numbers.data() + row * width;
    const double weight = kHeadroom * block.Weight(row);
    AddExactly(weight, weight_, weight_error_);
    if (!block.has_gaps) {
      AddRow(values, weight, width, sums_.data(), errors_.data());
      continue;
    }
    for (std::size_t j = 0; j < width; ++j) {
      if (std::isnan(values[j])) {
        ++gaps_[j];
        AddExactly(weight, gap_weights_[j], gap_errors_[j]);
      } else {
        AddExactly(weight * values[j], sums_[j], errors_[j]);
      }
    }
  }
}

void ColumnStatistics::AddWords(const CellBlock& block, std::int64_t slot) {
  const auto& [words, all_codes] = block.words[slot];
  const std::span codes = std::span(all_codes).first(block.rows);
  struct Use {
    std::int64_t rows = 0;
    std::int64_t unexposed = 0;
    std::int64_t weightless = 0;
    std::int64_t first_row = 0;
  };
  std::vector<Use> uses(words.size());
  for (std::int64_t row = block.rows - 1; row >= 0; --row) {
    Use& use = uses[codes[row]];
    ++use.rows;
    use.first_row = row;
  }
  for (std::int64_t row = 0; (block.has.weights || block.has.exposures) && row < block.rows;
       ++row) {
    uses[codes[row]].unexposed += block.Exposed(row) ? 0 : 1;
    uses[codes[row]].weightless += block.Weight(row) > 0 ? 0 : 1;
  }

  WordTally& tally = tallies_[slot];
  tally.missing += uses[WordColumn::kMissing].rows;
  for (std::int64_t code = 1; code < words.size() && !dated_[slot]; ++code) {
    const auto [rows, unexposed, weightless, first_row] = uses[code];
    if (rows == 0) continue;
    const std::string_view cell = words[code];
    if (unexposed < rows) tally.values.Add(cell);
    tally.unexposed += unexposed;
    if (weightless < rows) tally.AddWeighted(cell);
    if (ReadNumber(cell, block.notation)) {
      tally.numbers += rows;
    } else if (IsNumber(cell)) {
      tally.misspelt += rows;
      tally.first_misspelt.Add(block.part, block.Line(first_row), cell);
    } else {
      tally.words += rows;
      tally.phrases += cell.find(' ') != std::string_view::npos ? rows : 0;
      tally.first_word.Add(block.part, block.Line(first_row), cell);
      if (tally.few_words.complete()) tally.few_words.Add(cell);
    }
  }
}

void ColumnStatistics::Merge(const ColumnStatistics& other) {
  rows_ += other.rows_;
  AddExactly(other.weight_, weight_, weight_error_);
  weight_error_ += other.weight_error_;
  needs_coding_ |= other.needs_coding_;
  had_split_accents_ |= other.had_split_accents_;
  missing_categories_.insert(other.missing_categories_.begin(), other.missing_categories_.end());
  missing_classes_.insert(other.missing_classes_.begin(), other.missing_classes_.end());
  wordy_slots_.insert(other.wordy_slots_.begin(), other.wordy_slots_.end());
  for (std::size_t j = 0; j < sums_.size(); ++j) {
    AddExactly(other.sums_[j], sums_[j], errors_[j]);
    errors_[j] += other.errors_[j];
    gaps_[j] += other.gaps_[j];
    AddExactly(other.gap_weights_[j], gap_weights_[j], gap_errors_[j]);
    gap_errors_[j] += other.gap_errors_[j];
  }
  for (std::size_t slot = 0; slot < tallies_.size(); ++slot)
    tallies_[slot].Merge(other.tallies_[slot]);
}

double ColumnStatistics::Mean(std::int64_t slot) const {
  const double weight = (weight_ - gap_weights_[slot]) + (weight_error_ - gap_errors_[slot]);
  const double mean = (sums_[slot] + errors_[slot]) / weight;
  return std::isfinite(mean) ? mean : 0;  // Only rows of weight 0 have the column.
}

}  // namespace unisum::table
