#include "data/load/read_weights.h"

#include <algorithm>

#include "support/agreement.h"
#include "unisum/errors.h"

namespace unisum {

// The weights go round a piece at a time, so that no rank holds them all.
void ReadWeights(Team& team, FunctionRef<std::unique_ptr<WeightSource>()> open, Shard& shard) {
  constexpr std::int64_t kPieceRows = 1 << 16;
  std::unique_ptr<WeightSource> source;
  Together(team, [&] {
    if (team.is_coordinator()) source = open();
    shard.weights.resize(shard.labels.size());
  });

  bool any_positive = false;
  std::vector<double> piece;
  for (std::int64_t first = 0; first < shard.total_rows; first += kPieceRows) {
    piece.resize(std::min(kPieceRows, shard.total_rows - first));
    OnCoordinator(team, [&] { source->Read(piece); });
    team.Broadcast(std::as_writable_bytes(std::span(piece)), 0);
    for (std::int64_t i = 0; i < std::ssize(piece); ++i) {
      any_positive |= piece[i] > 0;
      if (shard.deal.Owns(first + i)) shard.weights[shard.deal.Place(first + i)] = piece[i];
    }
  }
  OnCoordinator(team, [&] {
    if (!any_positive) throw InputError(source->Where() + ": every weight is 0");
  });
  shard.weighted = true;
}

}  // namespace unisum
