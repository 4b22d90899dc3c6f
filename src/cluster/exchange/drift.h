#pragma once

#include <vector>

#include "support/function_ref.h"
#include "support/threads.h"
#include "support/vector.h"

namespace unisum {

// What one worker of the `local` exchange expects the others to cancel of its changes to hot keys.
//
// Workers often need to change a key in opposite directions. On its own copy each sees only the
// cost of its own change, so under a load u between merges it makes 1 / (1 + u) of it. Therefore a
// worker expects to repeat its last change d less the mean change of the key's m holders, as in the
// sharing form of ADMM (Boyd, Parikh, Chu, Peleato and Eckstein, "Distributed optimization and
// statistical learning via the alternating direction method of multipliers"). Its copy drifts by
// -s times that during a stage, so the opposed changes grow from one stage to the next.
class alignas(64) Drift {
 public:
  struct Key {
    Range coordinates;  // In a copy.
    double load;        // In a stage.
    double scaling;     // s
    int holders;        // m
    double square = 1;  // Of the feature's value, if the copy is in units of it.
  };

  // Up to this load, opposed changes are held back too little to cost epochs.
  static constexpr double kLightLoad = 1;

  explicit Drift(std::vector<Key> keys = {});

  // Expects nothing of the next stage.
  void Restart() { is_fresh_ = true; }

  // Calls step(piece) on consecutive pieces of `visits`, and moves the merged `copy` between them.
  // In the end it holds the steps' changes alone. Returns the sum of s d e over the expected
  // changes e, by which the steps took their cost to be less than s d^2.
  double RunStage(Out copy, Range visits, FunctionRef<void(Range)> step);

 private:
  struct Coordinate {
    std::int64_t place;
    std::int64_t pieces;  // In which it drifts; a power of two.
    double echo;          // s / m
    double cost;          // 1 / (s square)
    double start = 0;     // The copy's value when the stage began.
    double flow = 0;      // s e in a stage, and s d after it.
  };

  std::vector<Coordinate> coordinates_;  // Those with the most pieces first.
  bool is_fresh_ = true;
};

}  // namespace unisum
