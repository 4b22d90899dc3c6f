#pragma once

#include <cstdint>
#include <optional>

#include "cluster/coordinator.h"
#include "cluster/exchange/exchange.h"
#include "methods/state.h"
#include "problems/problem.h"
#include "problems/space.h"
#include "unisum/options.h"

namespace unisum {

// What a stochastic method's defaults are made from. It is settled before the method is built, and
// a resumed run keeps it.
struct Calibration {
  // With the intercept's column scaled to the root of `intercept_step`.
  struct Constants {
    double whole;        // L, the smoothness of the mean.
    double largest_row;  // max(L_i)
  };

  std::int64_t batch_size = 0;
  // The intercept's steps over the weights'. Its column of ones would otherwise set L by itself.
  double intercept_step = 1;
  bool scales_intercept = false;       // Whether that ratio was measured.
  std::optional<Constants> constants;  // If they were measured. No checkpoint needs them.

  void Serialize(State& state);
};

// The batch that the options give, or one by the number of rows, and no step for the intercept.
Calibration Unmeasured(const MethodOptions& options, const ProblemTraits& traits);

// Collective. Measures a linear model for a method that is left to choose its own steps.
Calibration Calibrate(Coordinator& coordinator, Exchange& exchange, Problem& problem,
                      const Space& space, const TrainOptions& options);

}  // namespace unisum
