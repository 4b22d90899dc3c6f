#pragma once

#include "data/formats/row_source.h"
#include "data/shard.h"
#include "support/team.h"

namespace unisum {

// Collective: reads a file, the parts of one or a pipe, in any format, recognised by its content.
Shard ReadShard(Team& team, ReadRequest request);

}  // namespace unisum
