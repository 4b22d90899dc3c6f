#pragma once

#include <functional>
#include <vector>

#include "problems/problem.h"
#include "storage/checkpoint_file.h"
#include "support/stopwatch.h"
#include "support/team.h"
#include "training/watched_run.h"

namespace unisum {

// A problem that is ready to be solved, wherever it came from.
struct Job {
  Team& team;
  Problem& problem;
  const ModelRecord& model;  // With no point yet.
  const TrainOptions& options;
  const Callbacks& callbacks;
  const Stopwatch& stopwatch;
  // Collective, and called only for checkpoints: what tells the rows from others.
  std::function<Settings()> identify;
  int threads = 1;
  std::vector<std::string> notices;
  Problem* test = nullptr;
  Aim aim = Aim::kModel;
  std::span<const double> start;  // A solver's point, in place of --init.
  std::span<double> buffers;
};

// Collective. Every rank gets the same summary.
Summary Solve(const Job& job);

}  // namespace unisum
