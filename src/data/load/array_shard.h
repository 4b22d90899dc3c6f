#pragma once

#include "data/shard.h"
#include "support/team.h"
#include "unisum/dataset.h"

namespace unisum {

// Collective: as Dataset::Of. Throws InputError for arrays that do not fit together, and for a
// value that is not finite.
Shard ShardOfArrays(Team& team, const Arrays& arrays, int threads);

}  // namespace unisum
