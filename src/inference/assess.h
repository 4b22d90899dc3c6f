#pragma once

#include <span>

#include "unisum/compare.h"

namespace unisum {

// Assess, given F at the start and the records of a tight solve, which may be none.
Comparison Assess(std::vector<Trial> runs, const AccuracyOptions& options, double start_objective,
                  std::span<const Progress> tight_solve);

}  // namespace unisum
