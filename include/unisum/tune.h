// Choosing a penalty by cross-validation.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "unisum/train.h"

namespace unisum {

struct TuneOptions {
  int folds = 5;
  std::string penalty = "l2";   // Or "l1" or "group-l1". The others stay as they are.
  std::string metric = "loss";  // Or "accuracy".
  std::vector<double> values;   // Of the penalty. If there are none, a path is chosen.
  // Of the chosen path. If empty, it has 20 values and then goes on while the loss falls, but it is
  // left once it is well past its best.
  std::optional<int> path_length;
  TrainOptions training;
};

// A measure on held-out rows: its mean over the folds, and the standard error of that.
struct Estimate {
  double mean = 0;
  double standard_error = 0;
};

struct PathPoint {
  double value = 0;  // Of the penalty.
  Estimate loss;
  std::optional<Estimate> accuracy;
  double nonzero_weights = 0;  // The mean over the folds.
  int converged = 0;           // How many of the folds did.
};

struct Tuning {
  std::vector<PathPoint> path;  // From the strongest penalty down.
  std::int64_t best = 0;        // Its place in the path.
  Summary refit;                // Of Train on all rows with that penalty.
};

// Throws InputError for options that are wrong whatever the data.
void Validate(const TuneOptions& options);

// Collective; every rank gets the same result. The folds depend on the seed and not on the ranks.
// Of the callbacks, `progress` sees the refit alone. A stop before the refit is a RunError.
Tuning Tune(const Dataset& data, const TuneOptions& options, const Callbacks& callbacks = {});

}  // namespace unisum
