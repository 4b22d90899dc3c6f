#pragma once

#include "data/row_source.h"
#include "data/shard.h"
#include "support/team.h"

namespace unisum {

// Collective: reads a file, or the parts of one, in any format, recognised by its content.
Shard ReadShard(Team& team, ReadRequest request);

}  // namespace unisum
