// Which keys a run's ranks hold and own, and whether they fit.
#pragma once

#include "data/shard.h"
#include "keys/key_map.h"
#include "storage/model_record.h"
#include "unisum/options.h"

namespace unisum {

// For a model that every rank needs the whole of. Throws InputError for too many servers.
KeyMap MapWholeModel(const Comm& comm, const Shape& whole, const ClusterOptions& options);

// Collective. The shard must outlive the map. Throws InputError, before any vector of the model's
// is allocated, if a rank has no room for its keys.
KeyMap MapKeys(Comm& comm, const Shard& shard, const ModelRecord& model,
               const TrainOptions& options, int threads);

}  // namespace unisum
