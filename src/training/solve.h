#pragma once

#include <functional>
#include <vector>

#include "data/shard.h"
#include "keys/key_map.h"
#include "problems/problem.h"
#include "storage/checkpoint_file.h"
#include "support/communicator.h"
#include "support/vector.h"
#include "training/rank_reports.h"
#include "training/train.h"

namespace unisum {

// A problem that is ready to be solved, wherever it came from.
struct Job {
  Comm& comm;
  KeyMap& keys;
  Problem& problem;
  const ModelRecord& model;  // With no point yet.
  const TrainOptions& options;
  const Callbacks& callbacks;
  const RankMeter& meter;  // Started before the keys were mapped.
  // Collective, and called only for checkpoints: what tells the rows from others.
  std::function<Settings()> identify;
  int threads = 1;
  std::vector<std::string> notices;
  const Shard* test = nullptr;
  Aim aim = Aim::kModel;
  // A run that falls short of the options' tolerance has converged all the same if it meets this.
  double promised_tol = options.stopping.tol;
  // This rank's slice of a solver's point, in place of --init; it gets the result, in place of a
  // model.
  std::optional<Vector>* point = nullptr;
  Out buffers;
  std::string imbalance;  // As ColumnProfile has it, if it may slow the method.
  // Collective: looks over a linear model's result, in the problem's own numbering and units.
  std::function<std::vector<std::string>(In point, Status status)> review;
};

// Collective. Every rank gets the same summary.
Summary Solve(const Job& job);

}  // namespace unisum
