#pragma once

#include <cstdint>
#include <vector>

#include "data/shard.h"

namespace unisum {

// Values that differ by less than this share of their size differ by the rounding of a few sums.
inline constexpr double kRoundingSpread = 0x1p-48;

// Whether values from `least` to `greatest` are far from 0 for their spread.
bool AreFar(double least, double greatest);

// The facts about a matrix that decide how it is stored. They come out the same however the rows
// are split between threads and ranks, and in whatever order their facts are merged.
class MatrixStatistics {
 public:
  void Add(const MatrixView& block);
  void Merge(const MatrixStatistics& other);

  std::int64_t rows() const { return rows_; }
  std::int64_t nonzeros() const { return nonzeros_; }

  // Whether there are no more distinct non-zeros than a byte can name; if so, those in order.
  bool few_values() const { return few_values_; }
  const std::vector<double>& distinct_values() const { return distinct_; }

  bool all_ones() const;
  bool exact_in_float() const { return exact_in_float_; }
  // Whether single precision keeps the range of the values and the variation of every column.
  bool safe_to_round() const;
  // The same, if further rows have values in range.
  bool stays_safe_to_round() const { return in_float_range_ && steady_.empty(); }
  // As Shard::far_columns.
  std::vector<FarColumn> FarColumns() const;
  // The same, at next to no cost, without the other statistics.
  static std::vector<FarColumn> FarColumnsOf(const MatrixView& matrix);

  void serialize(auto& archive, unsigned /*version*/) {
    archive& rows_& nonzeros_& few_values_& distinct_& exact_in_float_& in_float_range_& steady_;
  }

 private:
  // A column that is in every row, with a spread that is tiny beside its size: a time stamp, say.
  struct SteadyColumn {
    Column column = 0;
    double least = 0;
    double greatest = 0;

    // Takes in [low, high], and returns whether the column is still steady.
    bool Widen(double low, double high);

    void serialize(auto& archive, unsigned /*version*/) { archive& column& least& greatest; }
  };

  void AddValue(double value);
  void AddBytes(const std::uint8_t* values, std::int64_t count, double scale);
  template <class Real>
  void AddReals(const Real* values, std::int64_t count);
  void CheckFloatFit(const double* values, std::int64_t count);
  void FollowSteadyColumns(const MatrixView& block);

  std::int64_t rows_ = 0;
  std::int64_t nonzeros_ = 0;
  bool few_values_ = true;
  std::vector<double> distinct_;
  bool exact_in_float_ = true;
  bool in_float_range_ = true;
  std::vector<SteadyColumn> steady_;  // By column.

  std::vector<double> seen_;  // A direct-mapped cache in front of distinct_.
};

}  // namespace unisum
