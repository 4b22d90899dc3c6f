#pragma once

#include <memory>
#include <vector>

#include "data/shard.h"
#include "problems/problem.h"
#include "storage/model_record.h"
#include "support/team.h"
#include "unisum/options.h"

namespace unisum {

// What a problem is made from, besides its model and rows.
struct ProblemParts {
  std::vector<double> weights;  // With the mean 1; empty for all ones.
  int threads = 1;
  std::uint64_t seed = 0;
  int levels = 1;
  std::optional<MatrixView> renumbered;  // For a linear model: the shard's matrix, by held keys.
};

// Collective. The shard must outlive the problem.
std::unique_ptr<Problem> MakeProblem(Team& team, const Shard& shard, const ModelRecord& model,
                                     ProblemParts parts);

// What the options alone tell of the problem, so that a bad choice is refused before any reading.
Outline ExpectedOutline(const ProblemOptions& options);

}  // namespace unisum
