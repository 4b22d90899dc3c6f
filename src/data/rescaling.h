// Features as a solver sees them: (x_j - centre_j) / scale_j. With an intercept, which is never
// penalised, the centres change nothing but the rounding.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "data/shard.h"
#include "support/team.h"

namespace unisum {

struct Rescaling {
  std::vector<double> centres;  // Empty for all 0.
  std::vector<double> scales;   // Empty for all 1.

  bool empty() const { return centres.empty() && scales.empty(); }
  double centre(std::int64_t feature) const { return centres.empty() ? 0 : centres[feature]; }
  double scale(std::int64_t feature) const { return scales.empty() ? 1 : scales[feature]; }

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& centres& scales;
  }
};

// Centres the shard's far columns.
Rescaling CentreFarColumns(const Shard& shard);

// Collective: the scales are the standard deviations, or 1 for a constant. If `centred`, the
// centres are the means, but sparse data stay sparse: there only the far columns are moved.
Rescaling Standardize(Team& team, const Shard& shard, std::span<const double> weights,
                      bool centred);

// Collective: a copy in double precision, unless the rescaling is empty.
std::optional<Shard> Rescaled(Team& team, const Shard& shard, const Rescaling& rescaling);

}  // namespace unisum
