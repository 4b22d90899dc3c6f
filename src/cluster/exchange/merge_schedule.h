#pragma once

#include "keys/key_map.h"
#include "problems/problem.h"

namespace unisum {

// How often the copies of the `local` exchange merge each key, and how cautious they are between.
//
// A key's load c says how many times over an epoch's steps would correct an error in it. Hot keys
// are merged so often that the load u between two merges stays small. Meanwhile each of the m
// workers that hold a key counts its own changes s = 1 + (m - 1) u / (4 + u) times, which stands in
// for the changes of the others that it cannot see. s = m is always safe, and slow.
//
// It follows from sizes alone, never from a clock, so that a run repeats.
class MergeSchedule {
 public:
  // A step on a row of squared length q corrects the share q / (inertia + q) of its error.
  struct Steps {
    double inertia;
    double typical_square;
  };

  MergeSchedule(const Comm& comm, const KeyMap& map, const ProblemTraits& traits, int threads,
                Steps steps);

  int workers() const { return workers_; }
  // An epoch is so many rounds. Each ends with a merge of all shared keys.
  int rounds() const { return rounds_; }
  // A round is 2^levels() stages. The keys of level l are merged after every 2^l of them.
  int levels() const { return levels_; }
  int LevelOf(int heat) const;

  // In an epoch, of a key with this energy.
  double Load(double energy) const { return energy / (steps_.inertia + steps_.typical_square); }
  double LoadOfStage(double energy) const { return Load(energy) / (rounds_ << levels_); }
  // s for such a key. A greater `caution` moves it towards m.
  double Scaling(double energy, int level, int holders, double caution) const;

  // Over a typical row's squared length: the share in the hottest keys, and the mean of s.
  double OverloadedShare() const;
  double MeanScaling() const;

 private:
  double ExtraKeysMerged() const;
  double ShareOf(int heat) const;

  const KeyMap& map_;
  Steps steps_;
  double rows_;
  int workers_;
  int rounds_ = 1;
  int levels_ = 0;
  double tolerable_load_ = 0;  // Between two merges.
};

}  // namespace unisum
