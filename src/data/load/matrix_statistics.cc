#include "data/load/matrix_statistics.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <limits>
#include <type_traits>

#include "data/value_types.h"

namespace unisum {
namespace {

constexpr std::size_t kMostDistinct = 255;
constexpr int kCacheBits = 14;

// Of a float's 24 bits, a column with a smaller relative spread keeps under 14 for its variation.
constexpr double kTinySpread = 0x1p-10;

std::size_t CacheSlot(double value) {
  return std::bit_cast<std::uint64_t>(value) * 0x9E3779B97F4A7C15 >> (64 - kCacheBits);
}

double EntryAt(const MatrixView& matrix, std::int64_t row, Column column) {
  if (!matrix.sparse()) {
    return WithDenseValues(
        matrix, [&](auto values) { return matrix.scale * values[row * matrix.columns + column]; });
  }
  const Column* end = matrix.indices + matrix.offsets[row + 1];
  const Column* found = std::lower_bound(matrix.indices + matrix.offsets[row], end, column);
  if (found == end || *found != column) return 0;
  return WithSparseValues(matrix,
                          [&](auto values) -> double { return values[found - matrix.indices]; });
}

bool DifferFaintly(double least, double greatest) {
  constexpr double kCancelledSpread = 0x1p-41;  // What is left of a difference that lost 3 digits.
  constexpr double kFloatSpread = 0x1p-21;      // A few roundings in single precision.
  const bool whole = least == std::round(least) && greatest == std::round(greatest);
  const bool single =
      static_cast<float>(least) == least && static_cast<float>(greatest) == greatest;
  return least < greatest && !whole &&
         greatest - least <= (single ? kFloatSpread : kCancelledSpread) * std::abs(least);
}

}  // namespace

bool AreFar(double least, double greatest) {
  return greatest - least < kTinySpread * std::min(std::abs(least), std::abs(greatest));
}

bool MatrixStatistics::SteadyColumn::Widen(double low, double high) {
  least = std::min(least, low);
  greatest = std::max(greatest, high);
  return AreFar(least, greatest);
}

void MatrixStatistics::Add(const MatrixView& block) {
  if (block.rows == 0) return;
  const std::int64_t count = block.stored_values();
  WithValues(block, [&]<class Values>(Values values) {
    if constexpr (std::is_same_v<Values, AllOnes>) {
      if (count > 0) AddValue(1);
    } else if constexpr (std::is_same_v<Values, const std::uint8_t*>) {
      AddBytes(values, count, block.scale);
    } else {
      AddReals(values, count);
    }
  });
  FollowSteadyColumns(block);
  rows_ += block.rows;
  nonzeros_ += CountNonzeros(block, 0, block.rows);
}

void MatrixStatistics::Merge(const MatrixStatistics& other) {
  if (other.rows_ == 0) return;
  if (rows_ == 0) steady_ = other.steady_;
  std::vector<SteadyColumn> in_both;
  for (SteadyColumn mine : steady_) {
    const auto theirs =
        std::ranges::lower_bound(other.steady_, mine.column, {}, &SteadyColumn::column);
    if (theirs == other.steady_.end() || theirs->column != mine.column) continue;
    if (mine.Widen(theirs->least, theirs->greatest)) in_both.push_back(mine);
  }
  steady_ = std::move(in_both);

  rows_ += other.rows_;
  nonzeros_ += other.nonzeros_;
  for (const double value : other.distinct_) AddValue(value);
  few_values_ &= other.few_values_;
  exact_in_float_ &= other.exact_in_float_;
  in_float_range_ &= other.in_float_range_;
}

bool MatrixStatistics::all_ones() const {
  return few_values_ && std::ranges::all_of(distinct_, [](double value) { return value == 1; });
}

bool MatrixStatistics::safe_to_round() const {
  const auto constant = [](const SteadyColumn& one) { return one.least == one.greatest; };
  return in_float_range_ && std::ranges::all_of(steady_, constant);
}

std::vector<FarColumn> MatrixStatistics::FarColumns() const {
  std::vector<FarColumn> far;
  for (const auto& [column, least, greatest] : steady_) {
    const bool harmless = least == greatest && std::abs(least) * kTinySpread < 1;
    const bool flat = least < greatest && greatest - least <= kRoundingSpread * std::abs(least);
    if (!harmless)
      far.push_back(
          {column, least + (greatest - least) / 2, flat, !flat && DifferFaintly(least, greatest)});
  }
  return far;
}

std::vector<FarColumn> MatrixStatistics::FarColumnsOf(const MatrixView& matrix) {
  MatrixStatistics statistics;
  statistics.FollowSteadyColumns(matrix);
  return statistics.FarColumns();
}

void MatrixStatistics::AddValue(double value) {
  const auto place = std::ranges::lower_bound(distinct_, value);
  if (value == 0 || (place != distinct_.end() && *place == value)) return;
  CheckFloatFit(&value, 1);
  few_values_ &= distinct_.size() < kMostDistinct;
  if (few_values_) distinct_.insert(place, value);
}

void MatrixStatistics::AddBytes(const std::uint8_t* values, std::int64_t count, double scale) {
  const bool all_levels_seen = distinct_.size() == kMostDistinct && distinct_.front() == scale &&
                               distinct_.back() == kMostDistinct * scale;
  if (all_levels_seen) return;
  std::array<bool, 256> present{};
  for (std::int64_t at = 0; at < count; ++at) present[values[at]] = true;
  for (int level = 1; level < 256; ++level) {
    if (present[level]) AddValue(level * scale);
  }
}

template <class Real>
void MatrixStatistics::AddReals(const Real* values, std::int64_t count) {
  if (few_values_) {
    seen_.resize(std::size_t{1} << kCacheBits);
    double* seen = seen_.data();
    for (std::int64_t at = 0; at < count; ++at) {
      const double value = values[at];
      double& slot = seen[CacheSlot(value)];
      if (std::bit_cast<std::uint64_t>(slot) == std::bit_cast<std::uint64_t>(value)) continue;
      slot = value;
      AddValue(value);
      if (!few_values_) break;
    }
  }
  if constexpr (std::is_same_v<Real, double>) {
    if (!few_values_) CheckFloatFit(values, count);
  }
}

void MatrixStatistics::CheckFloatFit(const double* values, std::int64_t count) {
  const auto exact = [](double value) { return static_cast<float>(value) == value; };
  exact_in_float_ = exact_in_float_ && std::all_of(values, values + count, exact);

  // Magnitudes order as their bits do, and the signs of differences vectorise on any processor.
  const auto bits = [](double value) { return std::bit_cast<std::int64_t>(value) & INT64_MAX; };
  std::int64_t outside = 0;
  for (std::int64_t at = 0; at < count; ++at) {
    const std::int64_t magnitude = bits(values[at]);
    outside |= bits(std::numeric_limits<float>::max()) - magnitude;
    outside |= (magnitude - bits(std::numeric_limits<float>::min())) & -magnitude;
  }
  in_float_range_ &= outside >= 0;
}

// Only the columns of the first row can be in every row, and most drop out at the second.
void MatrixStatistics::FollowSteadyColumns(const MatrixView& block) {
  if (rows_ == 0) {
    ForEachEntry(block, 0, [&](Column column, double value) {
      if (value != 0) steady_.push_back({column, value, value});
    });
  }
  for (std::int64_t row = 0; row < block.rows && !steady_.empty(); ++row) {
    std::size_t kept = 0;
    for (SteadyColumn steady : steady_) {
      const double value = EntryAt(block, row, steady.column);
      if (steady.Widen(value, value)) steady_[kept++] = steady;
    }
    steady_.resize(kept);
  }
}

}  // namespace unisum
