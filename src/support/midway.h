#pragma once

#include <bit>
#include <cmath>
#include <cstdint>
#include <numeric>

#include "support/interval.h"

namespace unisum {

// The double that has as many doubles between it and one end as between it and the other.
inline double Midway(const Interval& ends) {
  const auto place = [](double x) {
    const auto size = std::bit_cast<std::int64_t>(std::abs(x));
    return x < 0 ? -size : size;
  };
  const std::int64_t middle = std::midpoint(place(ends.low), place(ends.high));
  return std::copysign(std::bit_cast<double>(std::abs(middle)), static_cast<double>(middle));
}

}  // namespace unisum
