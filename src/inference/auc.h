#pragma once

#include <optional>
#include <vector>

#include "support/communicator.h"

namespace unisum {

struct WeightedScore {
  double score = 0;
  double weight = 0;
};

// Collective: the chance that a positive row outscores a negative one, with a tie as half, which is
// the area under the ROC curve. Empty unless there are rows of both kinds.
std::optional<double> AreaUnderCurve(Comm& comm, std::vector<WeightedScore> positives,
                                     std::vector<WeightedScore> negatives);

}  // namespace unisum
