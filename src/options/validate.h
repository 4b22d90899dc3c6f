#pragma once

// The rules that join several options. All throw InputError.

#include "problems/traits.h"
#include "unisum/options.h"

namespace unisum {

// Validate, for a problem that is not made from the options.
void Validate(const TrainOptions& options, const ProblemTraits& traits);

void CheckSuitability(const TrainOptions& options, const ProblemTraits& traits);

}  // namespace unisum
