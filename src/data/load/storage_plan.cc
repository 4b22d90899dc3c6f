#include "data/load/storage_plan.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>
#include <vector>

#include "data/value_types.h"

namespace unisum {
namespace {

// Dense kernels are so much faster per byte that they are worth some extra bytes.
constexpr double kDenseAllowance = 1.5;
constexpr double kAlwaysDense = 0.25;

// Whether each of the sorted values is its own multiple of `scale`, from 1 to 255.
bool FitsBytes(const std::vector<double>& values, double scale, double tolerance) {
  if (!std::isnormal(scale) || scale < 0) return false;
  double previous = 0;
  for (const double value : values) {
    const double level = std::round(value / scale);
    if (level <= previous || level > 255) return false;
    if (std::abs(level * scale - value) > tolerance * value) return false;
    previous = level;
  }
  return true;
}

// Counts and pixels are tried first; then the greatest value at each level in turn.
std::optional<double> FindScale(const std::vector<double>& values, double tolerance) {
  for (const double scale : {1.0, kPixelScale}) {
    if (FitsBytes(values, scale, tolerance)) return scale;
  }
  for (int top = 1; top <= 255; ++top) {
    if (FitsBytes(values, values.back() / top, tolerance)) return values.back() / top;
  }
  return std::nullopt;
}

std::optional<StoragePlan> PlanBytes(const MatrixStatistics& statistics, Rounding rounding) {
  if (!statistics.few_values()) return std::nullopt;
  const std::vector<double>& values = statistics.distinct_values();
  const double tolerance = rounding == Rounding::kNone ? 0 : std::numeric_limits<float>::epsilon();
  std::optional<double> scale = FindScale(values, 0);
  if (!scale) scale = FindScale(values, tolerance);
  if (!scale) return std::nullopt;

  const bool rounded = std::ranges::any_of(values, [step = *scale](double value) {
    const double stored = std::round(value / step) * step;
    return stored != value && static_cast<float>(stored) != value;
  });
  return StoragePlan{.type = ValueType::kByte, .scale = *scale, .rounded = rounded};
}

StoragePlan PlanReals(const MatrixStatistics& statistics, Rounding rounding) {
  if (statistics.exact_in_float()) return {.type = ValueType::kFloat};
  if (rounding == Rounding::kToFloat) return {.type = ValueType::kFloat, .rounded = true};
  return {.type = ValueType::kDouble};
}

}  // namespace

StoragePlan PlanStorage(const MatrixStatistics& statistics, std::int64_t columns,
                        Rounding rounding) {
  if (!statistics.safe_to_round()) rounding = Rounding::kNone;
  const StoragePlan reals = PlanReals(statistics, rounding);
  const StoragePlan dense = PlanBytes(statistics, rounding).value_or(reals);
  StoragePlan sparse = statistics.all_ones() ? StoragePlan{.type = ValueType::kOne} : reals;
  sparse.sparse = true;

  const auto rows = static_cast<double>(statistics.rows());
  const auto nonzeros = static_cast<double>(statistics.nonzeros());
  const double cells = rows * static_cast<double>(columns);
  const double dense_bytes = cells * static_cast<double>(BytesPerValue(dense.type));
  const double sparse_bytes =
      nonzeros * static_cast<double>(sizeof(Column) + BytesPerValue(sparse.type)) +
      rows * sizeof(std::int64_t);
  const bool dense_wins =
      dense_bytes <= kDenseAllowance * sparse_bytes || nonzeros >= kAlwaysDense * cells;
  return dense_wins ? dense : sparse;
}

}  // namespace unisum
