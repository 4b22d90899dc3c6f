#pragma once

#include <memory>

#include "data/formats/row_source.h"
#include "data/shard.h"
#include "support/function_ref.h"
#include "support/team.h"

namespace unisum {

// Collective: surveys a source's rows, agrees on their storage, and leaves each rank with its own.
// open(threads) starts the source from its beginning. The result does not depend on the number of
// ranks or threads.
Shard LoadShard(Team& team, const ReadRequest& request,
                FunctionRef<std::unique_ptr<RowSource>(int)> open);

}  // namespace unisum
