// Whether rows suit a model, be they training's or new ones. Both functions throw InputError.
#pragma once

#include "data/shard.h"
#include "storage/model_record.h"
#include "support/communicator.h"

namespace unisum {

// Collective. Names the first label in the file that is outside the loss's range.
void CheckLabels(Comm& comm, const Shard& shard, const std::string& loss);

// The rows need the shifts that the model was trained with, and a shift needs a single score.
void CheckShifts(const Shard& shard, const ModelRecord& model);

}  // namespace unisum
