// Shards from arrays in memory. The calls are collective: every rank passes all the rows and keeps
// its own. Storage is chosen as for a file, and no value is rounded.
#pragma once

#include <cstdint>
#include <span>

#include "data/shard.h"
#include "kernels/matrix_view.h"
#include "support/team.h"

namespace unisum {

// The values must be finite.
Shard ShardOf(Team& team, const MatrixView& matrix, std::span<const double> labels);

// `values` is labels.size() x columns, row by row.
Shard DenseShard(Team& team, std::int64_t columns, std::span<const double> values,
                 std::span<const double> labels);

Shard SparseShard(Team& team, std::int64_t columns, std::span<const std::int64_t> offsets,
                  std::span<const Column> indices, std::span<const double> values,
                  std::span<const double> labels);

}  // namespace unisum
