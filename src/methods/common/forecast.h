#pragma once

#include <algorithm>
#include <cmath>

#include "methods/state.h"
#include "support/interval.h"

namespace unisum {

// Foretells the passes that a linearly convergent method still needs, from how its falls in F
// shrink.
class Forecast {
 public:
  // F has fallen by this share of itself, at the cost of so many passes.
  void Observe(double fall, double passes) {
    constexpr double kMemory = 0.8;  // The falls jump about, so five or so are averaged.
    if (!(fall > 0 && std::isfinite(fall))) return;
    if (fall_ > 0) {
      shrinkage_ = kMemory * shrinkage_ + std::log(fall_ / fall);
      passes_ = kMemory * passes_ + passes;
    }
    fall_ = fall;
  }

  // Infinite if the falls are not shrinking.
  double PassesFor(double tolerance) const {
    constexpr double kLagOfProof = 100;  // A gap is some such multiple of a step's fall.
    if (!(shrinkage_ > 0 && tolerance > 0)) return kInfinity;
    return std::max(std::log(kLagOfProof * fall_ / tolerance), 1.0) * passes_ / shrinkage_;
  }

  void Serialize(State& state) { state("fall", fall_)("shrinkage", shrinkage_)("passes", passes_); }

 private:
  double fall_ = 0;       // The last.
  double shrinkage_ = 0;  // Of their logarithm.
  double passes_ = 0;
};

}  // namespace unisum
