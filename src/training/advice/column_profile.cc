#include "training/advice/column_profile.h"

#include <fmt/format.h>

#include <bit>
#include <cmath>

#include "data/column_names.h"
#include "support/vector.h"

namespace unisum {

ColumnProfile::ColumnProfile(Comm& comm, const Shard& shard) : schema_(shard.schema) {
  constexpr std::int64_t kSampleSize = 256;
  constexpr std::int64_t kMostColumns = 4096;
  constexpr double kFewestValues = 5;
  pooled_ = shard.matrix.columns > kMostColumns;
  typical_.resize(pooled_ ? 1 : shard.matrix.columns);

  // Pooled columns have one slot, for which a few long rows are enough.
  constexpr std::int64_t kPooledValues = 100'000;
  const std::int64_t sample_size =
      !pooled_ ? kSampleSize
               : std::clamp<std::int64_t>(
                     kPooledValues * shard.total_rows / (shard.total_values + 1), 8, kSampleSize);
  enum : int { kCount, kExponents, kSum, kSquares, kMoments };
  std::vector<double> moments(kMoments * size() + 1);
  for (const Row row : SampleOfRows(shard, sample_size)) {
    if (!shard.Counts(row)) continue;
    ++moments.back();
    ForEachEntry(shard.matrix, row, [&](Column column, double value) {
      if (value == 0) return;
      double* const own = &moments[kMoments * SlotOf(column)];
      own[kCount] += 1;
      own[kExponents] +=
          static_cast<double>(std::bit_cast<std::uint64_t>(std::abs(value)) >> 52) - 1023;
      own[kSum] += value;
      own[kSquares] += value * value;
    });
  }
  comm.AllSum(moments);

  const double rows = std::max(moments.back(), 1.0);
  for (std::size_t slot = 0; slot < size(); ++slot) {
    const double* const own = &moments[kMoments * slot];
    if (own[kCount] >= kFewestValues) typical_[slot] = std::exp2(own[kExponents] / own[kCount]);
    const double mean = pooled_ ? 0 : own[kSum] / rows;
    const double variance = own[kSquares] / rows - mean * mean;
    constexpr double kCancelled = 1e-12;
    if (!(variance > kCancelled * mean * mean)) continue;
    total_variance_ += variance;
    if (!pooled_) least_variance_ = std::min(variance, least_variance_.value_or(variance));
  }
}

std::string ColumnProfile::Imbalance(bool intercept) const {
  // A method's epochs grow with the square of these. A large column also drowns the intercept.
  constexpr double kMostRatio = 300;
  constexpr double kLargestBesideIntercept = 30;
  std::optional<std::size_t> largest;
  std::optional<std::size_t> smallest;
  for (std::size_t slot = 0; slot < size(); ++slot) {
    if (typical_[slot] == 0) continue;
    if (!largest || typical_[slot] > typical_[*largest]) largest = slot;
    if (!smallest || typical_[slot] < typical_[*smallest]) smallest = slot;
  }
  if (!largest || !smallest) return "";
  const auto size_of = [&](std::size_t slot) {
    return fmt::format(
        "{} near {:.1g}",
        pooled_ ? "the values are" : ShownFeature(schema_, static_cast<std::int64_t>(slot)) + " is",
        typical_[slot]);
  };
  const double top = typical_[*largest];
  if (top > kMostRatio * typical_[*smallest])
    return size_of(*largest) + " but " + size_of(*smallest);
  const bool off = top > kLargestBesideIntercept || top * kMostRatio < 1;
  return intercept && off ? size_of(*largest) : "";
}

}  // namespace unisum
