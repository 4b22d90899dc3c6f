#include "cluster/exchange/merge_schedule.h"

#include <algorithm>
#include <cmath>

namespace unisum {
namespace {

// Merging a key takes about as long as stepping on an entry, and full merges may take a tenth of
// the time. A link between hosts is some 16 times slower than memory.
constexpr double kEntriesPerMergedKey = 10;
constexpr double kLinkPenalty = 16;
constexpr double kLeastRowsPerRound = 16;  // Fewer would not outweigh a merge's latency.

// The stages of an epoch. The intercept needs the fewest whatever the keys do, and with more than
// the most the workers would mostly wait for each other.
constexpr double kFewestStages = 64;
constexpr double kMostStages = 256;
constexpr double kLeastRowsPerStage = 2;

// The load between two merges. Errors that cancel between workers fade by 1 / (1 + u) at a time. At
// the least load the workers are as good as one, and it is doubled while the merges of hot keys
// take more than a key for so many entries. The last doubling costs epochs, so it needs a stronger
// reason.
constexpr double kLeastLoad = 0.025;
constexpr double kEntriesPerExtraKey[] = {32, 32, 8};

// The load at which s is halfway to m. Loads assume the loss's greatest curvature, which few rows
// have, so this is above 1. The steps are watched for overshoot in any case.
constexpr double kHalfwayLoad = 4;
// Steps so little too long lose nothing, and run faster unscaled.
constexpr double kNegligibleScaling = 1.2;

}  // namespace

MergeSchedule::MergeSchedule(const Comm& comm, const KeyMap& map, const ProblemTraits& traits,
                             int threads, Steps steps)
    : map_(map),
      steps_(steps),
      rows_(static_cast<double>(traits.rows)),
      workers_(comm.size() * threads) {
  const auto keys = static_cast<double>(map.whole().With(map.keys_in_use()).keys);
  const double rows = rows_ / workers_;
  const double entries = rows * (traits.keys_per_row > 0 ? traits.keys_per_row : keys);
  const double budget = entries / (comm.hosts() > 1 ? kLinkPenalty : 1);
  // More copies variate apart sooner.
  const double wanted = std::clamp(rows / kLeastRowsPerRound, 1.0, 3.0 * workers_);
  rounds_ = static_cast<int>(std::clamp(budget / kEntriesPerMergedKey / keys, 1.0, wanted));
  if (!map.renumbered() || workers_ == 1) return;

  // Enough stages to keep the others' load on the hottest key near 1.
  int hottest = kHeats - 1;
  while (hottest > 0 && map.shared_by_heat()[hottest] == 0) --hottest;
  const double needed =
      std::clamp(2 * Load(EnergyAt(hottest)) * (workers_ - 1), kFewestStages, kMostStages);
  levels_ = std::ilogb(std::max(std::min(needed, rows / kLeastRowsPerStage) / rounds_, 1.0));
  tolerable_load_ = kLeastLoad;
  for (const double per_key : kEntriesPerExtraKey) {
    if (ExtraKeysMerged() <= entries / (comm.hosts() > 1 ? kEntriesPerExtraKey[0] : per_key)) break;
    tolerable_load_ *= 2;
  }
}

int MergeSchedule::LevelOf(int heat) const {
  if (levels_ == 0) return 0;
  const double doublings = std::ceil(std::log2(Load(EnergyAt(heat)) / rounds_ / tolerable_load_));
  return levels_ - static_cast<int>(std::clamp<double>(doublings, 0, levels_));
}

// By a rank in an epoch, beside the merges that end the rounds.
double MergeSchedule::ExtraKeysMerged() const {
  double keys = 0;
  for (int heat = 0; heat < kHeats; ++heat)
    keys += map_.shared_by_heat()[heat] * rounds_ * ((1 << (levels_ - LevelOf(heat))) - 1);
  return keys;
}

double MergeSchedule::Scaling(double energy, int level, int holders, double caution) const {
  const double load = caution * Load(energy) / (rounds_ << (levels_ - level));
  const double scaling = 1 + (holders - 1) / (1 + kHalfwayLoad / load);
  return caution == 1 && scaling < kNegligibleScaling ? 1 : scaling;
}

double MergeSchedule::ShareOf(int heat) const {
  return map_.held_by_heat()[heat] * EnergyAt(heat) / (rows_ * steps_.typical_square);
}

// A key is overloaded if no rate of merges brings its load below 1, or if it settles within a
// thousand rows.
double MergeSchedule::OverloadedShare() const {
  constexpr double kRowsToSettle = 1000;
  const double overload = std::min(kMostStages, rows_ / kRowsToSettle);
  double share = 0;
  for (int heat = 0; heat < kHeats; ++heat)
    share += Load(EnergyAt(heat)) > overload ? ShareOf(heat) : 0;
  return share;
}

// The keys that the counts miss are cold, and have s near 1.
double MergeSchedule::MeanScaling() const {
  double total = 0;
  double excess = 0;
  for (int heat = 0; heat < kHeats; ++heat) {
    total += ShareOf(heat);
    excess += ShareOf(heat) * (Scaling(EnergyAt(heat), LevelOf(heat), workers_, 1) - 1);
  }
  return 1 + excess / std::max(total, 1.0);
}

}  // namespace unisum
