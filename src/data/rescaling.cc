#include "data/rescaling.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>

#include "data/load/matrix_statistics.h"
#include "data/load/memory_budget.h"
#include "support/agreement.h"
#include "support/interval.h"

namespace unisum {
namespace {

// Weighted means over the rows of all ranks, for each feature that this rank's rows may use.
class ColumnMeans {
 public:
  ColumnMeans(Comm& comm, const MatrixView& matrix, std::span<const double> weights)
      : comm_(comm),
        features_(matrix.columns),
        matrix_(matrix),
        weights_(weights),
        keys_(matrix_.KeysOfColumns()) {
    // In the order of SumByKey, so that a full column leaves exactly no weight to its zeros.
    const double own = std::accumulate(weights.begin(), weights.end(), 0.0);
    for (const double part : FromAllRanks(comm, own)) total_weight_ += part;
  }

  const std::vector<Column>& keys() const { return keys_; }

  // Of term(j, x), where x is the value of the feature keys()[j].
  std::vector<double> Of(auto term) const {
    KeyTable sums{.width = 2, .keys = keys_, .values = std::vector<double>(2 * keys_.size())};
    for (std::int64_t row = 0; row < matrix_.view().rows; ++row) {
      if (weights_[row] == 0) continue;
      ForEachEntry(matrix_.view(), row, [&](std::size_t j, double value) {
        sums.values[2 * j] += weights_[row] * term(j, value);
        sums.values[2 * j + 1] += weights_[row];
      });
    }
    SumByKey(comm_, sums, features_);
    std::vector<double> means(keys_.size());
    for (std::size_t j = 0; j < means.size(); ++j) {
      const double of_zeros = total_weight_ - sums.values[2 * j + 1];
      means[j] =
          (sums.values[2 * j] + (of_zeros > 0 ? of_zeros * term(j, 0.0) : 0)) / total_weight_;
    }
    return means;
  }

 private:
  Comm& comm_;
  std::int64_t features_;
  CompactMatrix matrix_;
  std::span<const double> weights_;
  std::vector<Column> keys_;
  double total_weight_ = 0;
};

Interval OverRanks(Comm& comm, const Interval& own) {
  return {-MaxOverRanks(comm, -own.low), MaxOverRanks(comm, own.high)};
}

struct RescaledArrays {
  std::vector<double> values;
  std::vector<Column> indices;
  std::vector<std::int64_t> offsets = {0};
};

// A centred column gets an entry in every row. New rows may lack one that the training rows had.
// `scales` are by the columns of `compact`, and `centred_scales` by those of `centres`.
RescaledArrays RescaleSparse(const MatrixView& matrix, const MatrixView& compact,
                             std::span<const double> scales, const KeyTable& centres,
                             std::span<const double> centred_scales) {
  RescaledArrays arrays;
  arrays.values.reserve(matrix.stored_values());
  arrays.indices.reserve(matrix.stored_values());
  const auto append = [&](Column key, double value, double scale) {
    if (value == 0) return;
    arrays.indices.push_back(key);
    arrays.values.push_back(value / scale);
  };
  for (std::int64_t row = 0; row < matrix.rows; ++row) {
    std::int64_t next = 0;
    const auto append_centres_below = [&](std::int64_t key) {
      for (; next < centres.size() && centres.keys[next] < key; ++next)
        append(centres.keys[next], -centres.values[next], centred_scales[next]);
    };
    const Column* key = matrix.indices + matrix.offsets[row];
    ForEachEntry(compact, row, [&](Column j, double value) {
      append_centres_below(*key);
      if (next < centres.size() && centres.keys[next] == *key) value -= centres.values[next++];
      append(*key++, value, scales[j]);
    });
    append_centres_below(matrix.columns);
    arrays.offsets.push_back(std::ssize(arrays.values));
  }
  return arrays;
}

RescaledArrays RescaleDense(const MatrixView& matrix, std::span<const double> scales,
                            std::span<const double> centres) {
  RescaledArrays arrays;
  arrays.values.reserve(matrix.stored_values());
  for (std::int64_t row = 0; row < matrix.rows; ++row) {
    ForEachEntry(matrix, row, [&](Column j, double value) {
      arrays.values.push_back((value - centres[j]) / scales[j]);
    });
  }
  return arrays;
}

}  // namespace

long double Rescaling::BiasShift(std::span<const double> weights, int output, int outputs) const {
  long double shift = label_centre;
  for (std::int64_t i = 0; i < centres.size(); ++i)
    shift -= static_cast<long double>(weights[i * outputs + output]) * centres.values[i];
  return shift;
}

Rescaling CentreFarColumns(const Shard& shard) {
  Rescaling rescaling;
  for (const auto& [column, middle, flat, faint] : shard.far_columns) {
    rescaling.centres.Append(column, {&middle, 1});
    if (flat) rescaling.flat.push_back(column);
  }
  return rescaling;
}

Interval RangeOfLabels(Comm& comm, const Shard& shard) {
  Interval own{kInfinity, -kInfinity};
  for (const double label : shard.labels) own.Cover(label);
  return OverRanks(comm, own);
}

double CentreOfFarLabels(Comm& comm, const Shard& shard) {
  Interval own{kInfinity, -kInfinity};
  for (std::int64_t place = 0; place < std::ssize(shard.labels); ++place) {
    if (shard.Exposed(place)) own.Cover(shard.labels[place] - shard.Shift(place));
  }
  const auto [least, greatest] = OverRanks(comm, own);
  return AreFar(least, greatest) ? least + (greatest - least) / 2 : 0;
}

// The corrected two-pass algorithm of Chan, Golub and LeVeque.
Rescaling Standardize(Comm& comm, const Shard& shard, std::span<const double> weights,
                      bool centred) {
  const ColumnMeans columns(comm, shard.matrix, weights);
  std::vector<double> means = columns.Of([](std::size_t /*j*/, double x) { return x; });
  const std::vector<double> slips =
      columns.Of([&](std::size_t j, double x) { return x - means[j]; });
  std::ranges::transform(means, slips, means.begin(), std::plus());
  const std::vector<double> variances =
      columns.Of([&](std::size_t j, double x) { return (x - means[j]) * (x - means[j]); });

  Rescaling rescaling = centred ? CentreFarColumns(shard) : Rescaling();
  if (!shard.matrix.sparse()) rescaling.centres = {};
  rescaling.standardized = true;
  for (std::size_t j = 0; j < means.size(); ++j) {
    const double deviation = std::sqrt(variances[j]);
    if (std::isnormal(deviation) && deviation > kRoundingSpread * std::abs(means[j]))
      rescaling.scales.Append(columns.keys()[j], {&deviation, 1});
    if (centred && !shard.matrix.sparse())
      rescaling.centres.Append(columns.keys()[j], {&means[j], 1});
  }
  return rescaling;
}

std::optional<Shard> Rescaled(Comm& comm, const Shard& shard, const Rescaling& rescaling) {
  if (!rescaling.moves_features() && rescaling.label_centre == 0) return std::nullopt;
  Shard result = shard;
  if (rescaling.in_offsets) {
    result.has.offsets = true;
    result.offsets.resize(result.labels.size());
    for (double& offset : result.offsets) offset += rescaling.label_centre;
  } else {
    for (double& label : result.labels) label -= rescaling.label_centre;
  }
  if (!rescaling.moves_features()) return result;

  const MatrixView& from = shard.matrix;
  const CompactMatrix compact(from);
  const KeyTable& centres = rescaling.centres;
  // An infinite scale makes a flat column 0.
  const auto scales_at = [&](Keys keys) {
    std::vector<double> scales = LookUp(comm, rescaling.scales, keys, from.columns);
    for (const Column column : rescaling.flat) {
      const auto found = std::ranges::lower_bound(keys, column);
      if (found != keys.end() && *found == column) scales[found - keys.begin()] = kInfinity;
    }
    return scales;
  };
  const std::vector<double> scales = scales_at(compact.KeysOfColumns());
  const std::vector<double> centred_scales = scales_at(from.sparse() ? Keys(centres.keys) : Keys());
  const auto arrays = std::make_shared<RescaledArrays>();
  Together(comm, [&] {
    const double bytes = static_cast<double>(from.stored_values()) * (from.sparse() ? 12 : 8);
    if (bytes > MemoryBudget(comm)) FailForMemory(comm, shard.source, bytes);
    *arrays = from.sparse() ? RescaleSparse(from, compact.view(), scales, centres, centred_scales)
                            : RescaleDense(from, scales, centres.Dense(from.columns));
  });
  result.storage = arrays;
  result.matrix = {.rows = from.rows, .columns = from.columns, .values = arrays->values.data()};
  if (from.sparse()) {
    result.matrix.offsets = arrays->offsets.data();
    result.matrix.indices = arrays->indices.data();
  }
  return result;
}

}  // namespace unisum
