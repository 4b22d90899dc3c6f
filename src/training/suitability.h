// Which options go with which kind of problem. The checks throw InputError.
#pragma once

#include "problems/problem.h"
#include "unisum/options.h"

namespace unisum {

void CheckProblemOptions(const ProblemOptions& options);

void CheckSuitability(const TrainOptions& options, const Outline& outline);

// All of Validate but the checks of the problem's own options.
void Validate(const TrainOptions& options, const Outline& outline);

}  // namespace unisum
