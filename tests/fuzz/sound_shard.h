#pragma once

#include <cmath>
#include <cstdlib>

#include "data/load/load.h"
#include "support/solo_communicator.h"

namespace unisum {

inline void Demand(bool holds) {
  if (!holds) std::abort();
}

inline Schema ReadSoundly(const ReadRequest& request) {
  SoloComm team;
  const Shard shard = ReadShard(team, request);
  Demand(shard.matrix.rows == shard.total_rows && std::ssize(shard.labels) == shard.total_rows);
  for (std::int64_t row = 0; row < shard.total_rows; ++row) {
    Demand(std::isfinite(shard.labels[row]));
    std::int64_t last = -1;
    ForEachEntry(shard.matrix, row, [&](Column column, double value) {
      Demand(last < column && column < shard.schema.features && std::isfinite(value));
      last = column;
    });
  }
  return shard.schema;
}

}  // namespace unisum
