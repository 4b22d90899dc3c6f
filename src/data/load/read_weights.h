#pragma once

#include <memory>

#include "data/formats/weight_source.h"
#include "data/shard.h"
#include "support/function_ref.h"
#include "support/team.h"

namespace unisum {

// Collective: gives the shard's rows their weights. Only the coordinator calls `open`.
void ReadWeights(Team& team, FunctionRef<std::unique_ptr<WeightSource>()> open, Shard& shard);

}  // namespace unisum
