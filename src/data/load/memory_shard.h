// Shards from arrays in memory. The calls are collective. Storage is chosen as for a file, and no
// value is rounded.
#pragma once

#include <cstdint>
#include <span>

#include "data/formats/row_source.h"
#include "data/shard.h"
#include "kernels/matrix_view.h"
#include "support/team.h"

namespace unisum {

// Every rank passes its own rows, whose values must be finite.
Shard DealtShard(Team& team, const RowBlock& own, const AttributeSet& has);

// Here and below, every rank passes all the rows.
Shard ShardOf(Team& team, const MatrixView& matrix, std::span<const double> labels);

// `values` is labels.size() x columns, row by row.
Shard DenseShard(Team& team, std::int64_t columns, std::span<const double> values,
                 std::span<const double> labels);

Shard SparseShard(Team& team, std::int64_t columns, std::span<const std::int64_t> offsets,
                  std::span<const Column> indices, std::span<const double> values,
                  std::span<const double> labels);

}  // namespace unisum
