#pragma once

#include <algorithm>
#include <limits>

namespace unisum {

constexpr double kInfinity = std::numeric_limits<double>::infinity();
constexpr double kUlp = std::numeric_limits<double>::epsilon();

struct Interval {
  double low = -kInfinity;
  double high = kInfinity;

  void Cover(double value) { *this = {std::min(low, value), std::max(high, value)}; }
  double Nearest(double value) const { return std::clamp(value, low, high); }
};

}  // namespace unisum
