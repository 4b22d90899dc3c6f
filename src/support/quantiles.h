#pragma once

#include <span>
#include <vector>

#include "support/communicator.h"

namespace unisum {

struct WeightedValue {
  double value = 0;
  double weight = 0;
};

// Collective: the least values at or below which lie 1, 2, ..., parts - 1 equal parts of all ranks'
// weight. They are exact, and no values travel.
std::vector<double> Quantiles(Comm& comm, std::vector<WeightedValue> own, int parts);

}  // namespace unisum
