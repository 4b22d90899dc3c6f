#pragma once

#include "inference/scored_rows.h"
#include "storage/model_record.h"
#include "unisum/predict.h"

namespace unisum {

// Collective: fills in the deviance, the share explained and the Gini index, where they apply.
void AddFamilyMeasures(Comm& comm, const ModelRecord& model, const Shard& shard,
                       const ScoredRows& rows, Evaluation& evaluation);

}  // namespace unisum
