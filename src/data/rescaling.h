// Features as a solver sees them: (x_j - centre_j) / scale_j. With an intercept, which is never
// penalised, the centres change nothing but the rounding.
#pragma once

#include <optional>
#include <span>

#include "data/shard.h"
#include "keys/key_table.h"
#include "support/team.h"

namespace unisum {

struct Rescaling {
  KeyTable centres;  // The same on every rank.
  bool standardized = false;
  KeyTable scales{.fill = 1};  // A rank may have only some; Standardize gives it its own rows'.

  bool empty() const { return centres.keys.empty() && !standardized; }

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& centres& standardized& scales;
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
