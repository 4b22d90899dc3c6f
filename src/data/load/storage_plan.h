#pragma once

#include <cstdint>

#include "data/load/matrix_statistics.h"
#include "kernels/matrix_view.h"

namespace unisum {

inline constexpr double kPixelScale = 1.0 / 255;

// How far the stored values may be from those read.
enum class Rounding : std::uint8_t {
  kNone,
  kAsInSource,  // The source is single precision: a byte may stand for the float nearest to it.
  kToFloat,
};

struct StoragePlan {
  bool sparse = false;
  ValueType type = ValueType::kDouble;
  double scale = 1;
  bool rounded = false;  // Whether digits of the source are lost.
};

// The most compact storage for the surveyed matrix. The rules are in docs/data.md.
StoragePlan PlanStorage(const MatrixStatistics& statistics, std::int64_t columns,
                        Rounding rounding);

}  // namespace unisum
