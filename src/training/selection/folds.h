#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "data/shard.h"
#include "support/team.h"

namespace unisum {

inline constexpr int kNoFold = -1;

// Collective: the fold of each of this rank's rows, whatever the number of ranks. `strata` has each
// row's class number, from 0 to `stratum_count` - 1, or else -1. Such a row gets kNoFold, as does
// the only row of a class, which no fit could do without. Throws InputError if a fold would be
// empty.
std::vector<int> DealFolds(Team& team, const Shard& shard, std::span<const double> strata,
                           int stratum_count, int folds, std::uint64_t seed);

}  // namespace unisum
