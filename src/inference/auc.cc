#include "inference/scored_rows.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace unisum {
namespace {

// Returns the total weight.
double SortByScore(std::vector<WeightedScore>& rows) {
  std::erase_if(rows, [](const WeightedScore& row) { return std::isnan(row.score); });
  std::ranges::sort(rows, {}, &WeightedScore::score);
  double total = 0;
  for (const WeightedScore& row : rows) total += row.weight;
  return total;
}

// Of two sorted lists.
double WeightOfWins(std::span<const WeightedScore> positives,
                    std::span<const WeightedScore> negatives) {
  double wins = 0;
  double below = 0;
  double up_to = 0;
  auto low = negatives.begin();
  auto high = negatives.begin();
  for (const auto& [score, weight] : positives) {
    for (; low != negatives.end() && low->score < score; ++low) below += low->weight;
    for (; high != negatives.end() && high->score <= score; ++high) up_to += high->weight;
    wins += weight * (below + up_to) / 2;
  }
  return wins;
}

}  // namespace

// Each rank's negatives visit all ranks in turn, so that none holds more than two shares of rows.
std::optional<double> AreaUnderCurve(Comm& comm, std::vector<WeightedScore> positives,
                                     std::vector<WeightedScore> negatives) {
  std::array<double, 3> sums = {SortByScore(positives), SortByScore(negatives), 0};
  auto& [positive_weight, negative_weight, wins] = sums;
  const std::vector<std::size_t> counts = FromAllRanks(comm, negatives.size());
  std::vector<WeightedScore> visitors;
  for (int rank = 0; rank < comm.size(); ++rank) {
    std::vector<WeightedScore>& shown = rank == comm.rank() ? negatives : visitors;
    shown.resize(counts[rank]);
    comm.Broadcast(std::as_writable_bytes(std::span(shown)), rank);
    wins += WeightOfWins(positives, shown);
  }
  comm.AllSum(sums);
  if (positive_weight == 0 || negative_weight == 0) return std::nullopt;
  return wins / positive_weight / negative_weight;
}

}  // namespace unisum
