#pragma once

#include "data/row_source.h"
#include "data/shard.h"
#include "support/team.h"

namespace unisum {

// Collective: reads a file of any format, recognised by its content.
Shard ReadShard(Team& team, const ReadRequest& request);

}  // namespace unisum
