#include "data/rescaling.h"

#include <algorithm>
#include <cmath>
#include <functional>

#include "data/room.h"
#include "support/agreement.h"

namespace unisum {
namespace {

// The weighted mean over all rows of term(j, x_j), for each feature j.
template <class Term>
std::vector<double> ColumnMeans(Team& team, const MatrixView& matrix,
                                std::span<const double> weights, Term term) {
  std::vector<double> sums(matrix.columns + 1);
  std::vector<double> stored_weight(matrix.columns);
  for (std::int64_t row = 0; row < matrix.rows; ++row) {
    if (weights[row] == 0) continue;
    sums.back() += weights[row];
    ForEachEntry(matrix, row, [&](Column j, double value) {
      sums[j] += weights[row] * term(j, value);
      stored_weight[j] += weights[row];
    });
  }
  for (std::int64_t j = 0; j < matrix.columns; ++j) {
    if (stored_weight[j] < sums.back()) sums[j] += (sums.back() - stored_weight[j]) * term(j, 0.0);
  }
  team.AllSum(sums);
  const double total = sums.back();
  sums.pop_back();
  for (double& sum : sums) sum /= total;
  return sums;
}

struct RescaledArrays {
  std::vector<double> values;
  std::vector<Column> indices;
  std::vector<std::int64_t> offsets = {0};
};

// A centred column gets an entry in every row. New rows may lack one that the training rows had.
void AppendSparseRow(const MatrixView& matrix, std::int64_t row, const Rescaling& rescaling,
                     std::span<const Column> centred, RescaledArrays& to) {
  const auto append = [&](Column j, double value) {
    if (value == rescaling.centre(j)) return;
    to.indices.push_back(j);
    to.values.push_back((value - rescaling.centre(j)) / rescaling.scale(j));
  };
  auto next = centred.begin();
  ForEachEntry(matrix, row, [&](Column j, double value) {
    for (; next != centred.end() && *next <= j; ++next) {
      if (*next < j) append(*next, 0);
    }
    append(j, value);
  });
  for (; next != centred.end(); ++next) append(*next, 0);
  to.offsets.push_back(std::ssize(to.values));
}

RescaledArrays RescaleRows(const MatrixView& matrix, const Rescaling& rescaling) {
  std::vector<Column> centred;
  for (Column j = 0; j < rescaling.centres.size(); ++j) {
    if (rescaling.centres[j] != 0) centred.push_back(j);
  }
  RescaledArrays arrays;
  arrays.values.reserve(matrix.stored_values());
  if (matrix.sparse()) arrays.indices.reserve(matrix.stored_values());
  for (std::int64_t row = 0; row < matrix.rows; ++row) {
    if (matrix.sparse()) {
      AppendSparseRow(matrix, row, rescaling, centred, arrays);
      continue;
    }
    ForEachEntry(matrix, row, [&](Column j, double value) {
      arrays.values.push_back((value - rescaling.centre(j)) / rescaling.scale(j));
    });
  }
  return arrays;
}

}  // namespace

Rescaling CentreFarColumns(const Shard& shard) {
  Rescaling rescaling;
  if (!shard.far_columns.empty()) rescaling.centres.resize(shard.schema.features);
  for (const auto& [column, middle] : shard.far_columns) rescaling.centres[column] = middle;
  return rescaling;
}

// The corrected two-pass algorithm of Chan, Golub and LeVeque.
Rescaling Standardize(Team& team, const Shard& shard, std::span<const double> weights,
                      bool centred) {
  const auto mean_of = [&](auto term) { return ColumnMeans(team, shard.matrix, weights, term); };
  std::vector<double> means = mean_of([](Column /*j*/, double x) { return x; });
  const std::vector<double> slips = mean_of([&](Column j, double x) { return x - means[j]; });
  std::ranges::transform(means, slips, means.begin(), std::plus());
  std::vector<double> scales =
      mean_of([&](Column j, double x) { return (x - means[j]) * (x - means[j]); });
  for (std::size_t j = 0; j < scales.size(); ++j) {
    const double deviation = std::sqrt(scales[j]);
    scales[j] = std::isnormal(deviation) && deviation > 1e-15 * std::abs(means[j]) ? deviation : 1;
  }
  if (!centred) means.clear();
  if (centred && shard.matrix.sparse()) means = CentreFarColumns(shard).centres;
  return {std::move(means), std::move(scales)};
}

std::optional<Shard> Rescaled(Team& team, const Shard& shard, const Rescaling& rescaling) {
  if (rescaling.empty()) return std::nullopt;
  const MatrixView& from = shard.matrix;
  const auto arrays = std::make_shared<RescaledArrays>();
  Together(team, [&] {
    const double bytes = static_cast<double>(from.stored_values()) * (from.sparse() ? 12 : 8);
    if (bytes > RoomOfRank(team)) FailForRoom(team, shard.source, bytes);
    *arrays = RescaleRows(from, rescaling);
  });
  Shard result = shard;
  result.storage = arrays;
  result.matrix = {.rows = from.rows, .columns = from.columns, .values = arrays->values.data()};
  if (from.sparse()) {
    result.matrix.offsets = arrays->offsets.data();
    result.matrix.indices = arrays->indices.data();
  }
  return result;
}

}  // namespace unisum
