#pragma once

#include <cstdint>
#include <optional>

#include "keys/shape.h"

namespace unisum {

// What methods take for a problem where their options are silent. See Problem::DefaultEpochs too.
struct ProblemDefaults {
  bool stochastic = false;  // `auto` steps on batches, and so takes a --batch-size.
  // Where no smoothness is measured. Small data sets take smaller batches.
  std::int64_t smallest_batch = 1;
  std::int64_t largest_batch = 32;
  std::int64_t shortest_epoch = 1;   // In steps, for a step size that fades with the epochs.
  std::optional<double> adam_step;   // If so, it stays constant, and a mean calms the noise.
  bool favours_late_points = false;  // In a mean that is published as uniform.
  double diameter_stretch = 1;       // An estimated diameter over the farthest distance so far.
};

// Where the smoothness constant of a batch comes from.
enum class SmoothnessSource : std::uint8_t {
  kRows,     // A formula in the rows' own constants.
  kBatches,  // Power iteration on a few batches, for rows that pull in different directions.
  kWhole,    // Power iteration on all rows.
};

// What a problem is and can do, the same on every rank. Code outside problems/ goes by this, and
// never by the problem's class.
struct ProblemTraits {
  // For messages: "needs convexity, which NAME NOT_CONVEX".
  const char* name = "this sum";
  const char* not_convex = "does not claim in its Properties";

  Shape shape;  // Of the whole model.
  std::int64_t rows = 0;
  // If rows touch only some keys: how many, on average. Otherwise 0.
  double keys_per_row = 0;

  bool smooth = true;
  bool convex = true;
  bool quadratic = false;
  bool has_dual = false;           // With a variable for each row; see Problem::linear.
  bool compositional = false;      // No mean over rows: only sums over all rows have a meaning.
  bool has_floor = true;           // LossFloor is a lower bound.
  bool unbounded_gradient = true;  // The gradients may have no bound.
  bool rank_one = false;           // All gradients of one row are multiples of one vector.
  bool costly_gradient = false;    // It takes three times as long as the loss.
  bool sets_gradient = false;      // SetGradient is much faster than zeroing and adding.
  SmoothnessSource smoothness = SmoothnessSource::kRows;

  ProblemDefaults defaults;
};

}  // namespace unisum
