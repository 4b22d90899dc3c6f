#include "support/quantiles.h"

#include <algorithm>

#include "support/midway.h"

namespace unisum {

// By bisection on all at once.
std::vector<double> Quantiles(Comm& comm, std::vector<WeightedValue> own, int parts) {
  constexpr int kBitsOfADouble = 64;
  constexpr double kSlack = 1 - 1e-12;  // So that the order of the sums decides no tie.
  std::ranges::sort(own, {}, &WeightedValue::value);
  std::vector<double> below(own.size() + 1);
  long double sum = 0;
  for (std::size_t i = 0; i < own.size(); ++i)
    below[i + 1] = static_cast<double>(sum += own[i].weight);
  const double part = kSlack * SumOverRanks(comm, below.back()) / parts;

  std::vector<Interval> brackets(parts - 1);
  std::vector<double> weights(parts - 1);
  for (int round = 0; round < kBitsOfADouble; ++round) {
    std::ranges::transform(brackets, weights.begin(), [&](const Interval& bracket) {
      return below[std::ranges::upper_bound(own, Midway(bracket), {}, &WeightedValue::value) -
                   own.begin()];
    });
    comm.AllSum(weights);
    for (std::size_t k = 0; k < weights.size(); ++k) {
      const bool enough = weights[k] >= static_cast<double>(k + 1) * part;
      (enough ? brackets[k].high : brackets[k].low) = Midway(brackets[k]);
    }
  }
  std::vector<double> quantiles(brackets.size());
  std::ranges::transform(brackets, quantiles.begin(), &Interval::high);
  return quantiles;
}

}  // namespace unisum
