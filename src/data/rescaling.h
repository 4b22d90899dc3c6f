// Features as a solver sees them: (x_j - centre_j) / scale_j, and the labels less their own centre.
// With an intercept, which is never penalised, the centres change nothing but the rounding.
#pragma once

#include <optional>
#include <span>

#include "data/shard.h"
#include "keys/key_table.h"
#include "support/communicator.h"
#include "support/interval.h"

namespace unisum {

struct Rescaling {
  KeyTable centres;  // The same on every rank.
  bool standardized = false;
  KeyTable scales{.fill = 1};  // A rank may have only some; Standardize gives it its own rows'.

  // The intercept at which a solver starts. It is taken off the labels, or added to the offsets.
  double label_centre = 0;
  bool in_offsets = false;
  std::vector<Column> flat;  // Centred columns that are constant to rounding, and become 0.

  bool moves_features() const { return !centres.keys.empty() || standardized; }
  bool has_centres() const { return !centres.keys.empty() || label_centre != 0; }

  // What an output's bias gains on the way to the data's own units, given the weights at the
  // centres in those units. Its terms can be far larger than the scores, so it keeps extra digits.
  long double BiasShift(std::span<const double> weights, int output, int outputs) const;

  void serialize(auto& archive, unsigned /*version*/) {
    archive& centres& standardized& scales& label_centre& in_offsets& flat;
  }
};

// Centres the shard's far columns.
Rescaling CentreFarColumns(const Shard& shard);

Interval RangeOfLabels(Comm& comm, const Shard& shard);  // Collective.
// Collective: the middle of the labels, less their shifts, if they are far from 0 for their spread,
// and else 0.
double CentreOfFarLabels(Comm& comm, const Shard& shard);

// Collective: the scales are the standard deviations, or 1 for a constant. If `centred`, the
// centres are the means, but sparse data stay sparse: there only the far columns are moved.
Rescaling Standardize(Comm& comm, const Shard& shard, std::span<const double> weights,
                      bool centred);

// Collective: a copy, unless nothing changes. Features that move are held in double precision.
std::optional<Shard> Rescaled(Comm& comm, const Shard& shard, const Rescaling& rescaling);

}  // namespace unisum
