#pragma once

// Shards from arrays, stored as those of a file would be. Every rank passes all the rows.

#include "data/load/load.h"
#include "support/threads.h"

namespace unisum {

inline Shard SparseShard(Comm& team, std::int64_t columns, std::span<const std::int64_t> offsets,
                         std::span<const Column> indices, std::span<const double> values,
                         std::span<const double> labels) {
  const Range own = Part(std::ssize(labels), team.rank(), team.size());
  const std::int64_t first = offsets[own.begin];
  std::vector<std::int64_t> own_offsets;
  for (std::int64_t row = own.begin; row <= own.end; ++row)
    own_offsets.push_back(offsets[row] - first);
  const MatrixView matrix{.rows = own.size(),
                          .columns = columns,
                          .values = values.data() + first,
                          .offsets = own_offsets.data(),
                          .indices = indices.data() + first};
  return DealtShard(team, {matrix, {labels.subspan(own.begin, own.size())}}, kLabelsAlone);
}

// `values` is labels.size() x columns, row by row.
inline Shard DenseShard(Comm& team, std::int64_t columns, std::span<const double> values,
                        std::span<const double> labels) {
  const Range own = Part(std::ssize(labels), team.rank(), team.size());
  const MatrixView matrix{
      .rows = own.size(), .columns = columns, .values = values.data() + own.begin * columns};
  return DealtShard(team, {matrix, {labels.subspan(own.begin, own.size())}}, kLabelsAlone);
}

}  // namespace unisum
