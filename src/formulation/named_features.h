// The options that name columns or features: --penalty-factors, --bounds and --groups.
#pragma once

#include <string>
#include <utility>
#include <vector>

#include "data/schema.h"
#include "problems/penalties/feature_penalties.h"
#include "support/communicator.h"
#include "unisum/options.h"

namespace unisum {

// "NAME=F,..." and "NAME=LO:HI,...". Both throw InputError.
std::vector<std::pair<std::string, double>> ParseFactors(const std::string& list);
std::vector<std::pair<std::string, Interval>> ParseBounds(const std::string& list);

// Collective: all ranks get the same, or the same InputError. The coordinator reads --groups.
FeaturePenalties PenaltiesByFeature(Comm& comm, const Schema& schema,
                                    const ProblemOptions& options);

}  // namespace unisum
