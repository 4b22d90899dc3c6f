// The standard errors of a generalised linear model, from one more pass over its rows.
#pragma once

#include <string>
#include <vector>

#include "data/shard.h"
#include "storage/model_record.h"
#include "support/communicator.h"

namespace unisum {

// The covariance is a dense matrix, and the work on it grows with the cube of this.
inline constexpr std::int64_t kMostFeaturesForErrors = 4000;

// Throws InputError if no fit of this model could have standard errors.
void CheckErrorsAreDefined(const ModelRecord& model);

struct FitWithErrors {
  StandardErrors errors;
  std::vector<std::string> notices;  // Both on the coordinator.
  std::vector<std::string> warnings;
};

// Collective. `fitted` is whole on every rank, and `rows` are rescaled as it says. `kind` is as
// --standard-errors spells it. The `endless` columns, whose weights have no finite optimum, get no
// errors. Throws InputError if a weight is at a bound.
FitWithErrors EstimateErrors(Comm& comm, const Shard& rows, const ModelRecord& fitted,
                             const std::string& kind, const std::vector<std::int64_t>& endless,
                             int threads);

}  // namespace unisum
