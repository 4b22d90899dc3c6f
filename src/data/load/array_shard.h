#pragma once

#include "data/formats/row_source.h"
#include "data/shard.h"
#include "support/team.h"
#include "unisum/dataset.h"

namespace unisum {

// Collective: as Dataset::Of. Throws InputError for arrays that do not fit together, and for a
// value that is not finite.
Shard ShardOfArrays(Team& team, const Arrays& arrays, int threads);

// Collective: the same for checked rows. Storage is chosen as for a file, and no value is rounded.
Shard DealtShard(Team& team, const RowBlock& own, const AttributeSet& has);

}  // namespace unisum
