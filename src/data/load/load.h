#pragma once

#include <memory>

#include "data/formats/row_source.h"
#include "data/shard.h"
#include "support/communicator.h"
#include "support/function_ref.h"
#include "unisum/dataset.h"

namespace unisum {

// Collective: surveys a source's rows, agrees on their storage, and leaves each rank with its own.
// open(threads) starts the source from its beginning. The result does not depend on the number of
// ranks or threads.
Shard LoadShard(Comm& comm, const ReadRequest& request,
                FunctionRef<std::unique_ptr<RowSource>(int)> open);

// Collective: reads a file, the parts of one or a pipe, in any format, recognised by its content.
Shard ReadShard(Comm& comm, ReadRequest request);

// Collective: as Dataset::Of. Throws InputError for arrays that do not fit together, and for a
// value that is not finite.
Shard ShardOfArrays(Comm& comm, const Arrays& arrays, int threads);

// Collective: as Dataset::OfFrame. The request's path is what messages call the frame.
Shard ShardOfFrame(Comm& comm, const Frame& frame, ReadRequest request);

// Collective: a shard of checked rows. Storage is chosen as for a file, and no value is rounded.
Shard DealtShard(Comm& comm, const RowBlock& own, const AttributeSet& has);

}  // namespace unisum
