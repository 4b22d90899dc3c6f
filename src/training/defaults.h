// What a run takes where its options are silent.
#pragma once

#include "problems/problem.h"
#include "unisum/options.h"

namespace unisum {

std::int64_t BatchSize(const MethodOptions& options, const Outline& outline);

StoppingOptions WithDefaultBudget(const TrainOptions& options, const Outline& outline);

}  // namespace unisum
