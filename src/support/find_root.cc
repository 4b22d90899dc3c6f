#include "support/find_root.h"

#include <algorithm>
#include <cmath>

namespace unisum {

// Secant steps, which extrapolate until the root is bracketed. When one end of the bracket stays
// put twice, the next step bisects.
double FindRoot(FunctionRef<double(double)> function, double at_zero, double guess,
                double tolerance, double limit) {
  constexpr double kUnknown = std::numeric_limits<double>::infinity();
  double low = 0;
  double at_low = at_zero;
  double high = kUnknown;
  double at_high = kUnknown;
  int streak = 0;  // How often in a row the same end has moved; negative for the low end.
  double t = std::min(guess, limit);
  for (int round = 0; round < 200; ++round) {
    const double value = function(t);
    if (std::abs(value) <= tolerance || (value < 0 && t == limit)) return t;
    if (value < 0 && high == kUnknown) {
      const double secant = value > at_low ? t + (t - low) * value / (at_low - value) : kUnknown;
      low = t;
      at_low = value;
      t = std::min({std::max(secant, 1.1 * t), 8 * t, limit});
      continue;
    }
    (value < 0 ? low : high) = t;
    (value < 0 ? at_low : at_high) = value;
    streak = value < 0 ? std::min(streak, 0) - 1 : std::max(streak, 0) + 1;
    if (high - low <= 1e-15 * high) break;
    t = low + (high - low) * at_low / (at_low - at_high);
    if (std::abs(streak) >= 2 || !(low < t && t < high)) {
      t = low > 0 ? std::sqrt(low) * std::sqrt(high) : high / 8;
    }
  }
  return low;
}

}  // namespace unisum
