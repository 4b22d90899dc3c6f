#pragma once

#include <algorithm>
#include <limits>

namespace unisum {

constexpr double kInfinity = std::numeric_limits<double>::infinity();
constexpr double kUlp = std::numeric_limits<double>::epsilon();

struct Interval {
  double low = -kInfinity;
  double high = kInfinity;

  double width() const { return high - low; }
  void Cover(double value) { *this = {std::min(low, value), std::max(high, value)}; }
  // The part that is also in `other`. Its ends are crossed if there is none.
  Interval Within(const Interval& other) const {
    return {std::max(low, other.low), std::min(high, other.high)};
  }
  double Nearest(double value) const { return std::clamp(value, low, high); }
};

}  // namespace unisum
