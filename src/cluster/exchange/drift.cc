#include "cluster/exchange/drift.h"

#include <algorithm>
#include <bit>
#include <cmath>

namespace unisum {

// The next few rows would absorb a sudden move, so each piece has a light load.
Drift::Drift(std::vector<Key> keys) {
  constexpr double kMostPieces = 1 << 16;  // Only a key with freak values comes near it.
  std::ranges::stable_sort(keys, std::greater(), &Key::load);
  for (const Key& key : keys) {
    const double wanted = std::min(std::ceil(key.load / kLightLoad), kMostPieces);
    const std::int64_t pieces = std::bit_ceil(static_cast<unsigned>(wanted));
    const double cost = 1 / (key.scaling * key.square);
    for (std::int64_t place = key.coordinates.begin; place < key.coordinates.end; ++place)
      coordinates_.push_back({place, pieces, key.scaling / key.holders, cost});
  }
}

double Drift::RunStage(Out copy, Range visits, FunctionRef<void(Range)> step) {
  for (Coordinate& each : coordinates_) {
    const double merged = copy[each.place];
    each.flow = is_fresh_ ? 0 : each.flow - each.echo * (merged - each.start);
    each.start = merged;
  }
  is_fresh_ = false;

  const auto rows = static_cast<std::int64_t>(std::bit_ceil<std::uint64_t>(visits.size()));
  const std::int64_t pieces = coordinates_.empty() ? 1 : std::min(coordinates_[0].pieces, rows);
  for (std::int64_t piece = 0; piece < pieces; ++piece) {
    for (const Coordinate& each : coordinates_) {
      const std::int64_t own_pieces = std::min(each.pieces, pieces);
      if (piece * own_pieces % pieces != 0) break;
      copy[each.place] -= each.flow / static_cast<double>(own_pieces);
    }
    const Range part = Part(visits.size(), piece, pieces);
    step({visits.begin + part.begin, visits.begin + part.end});
  }

  double relief = 0;
  for (Coordinate& each : coordinates_) {
    copy[each.place] += each.flow;
    const double change = copy[each.place] - each.start;
    relief += each.cost * change * each.flow;
    each.flow = change;
  }
  return relief;
}

}  // namespace unisum
