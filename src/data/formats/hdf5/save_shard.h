#pragma once

#include <cstdint>
#include <string>

#include "data/shard.h"
#include "support/communicator.h"

namespace unisum {

// Collective: writes all ranks' rows, in file order, as an HDF5 data set that replaces `path` only
// once it is whole. They pass through the coordinator about `piece_values` at a time.
void SaveShard(Comm& comm, const Shard& shard, const std::string& path,
               std::int64_t piece_values = 1 << 19);

}  // namespace unisum
