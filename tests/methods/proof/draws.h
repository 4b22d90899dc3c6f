#pragma once

#include "methods/proof/reference.h"

namespace unisum {

// A small problem with any loss, penalty and constraint, in awkward units.
Instance DrawInstance(unsigned seed);

TrainOptions OptionsFor(const Instance& instance);
Summary TrainOn(const Instance& instance, const TrainOptions& options, int ranks = 1,
                const Callbacks& callbacks = {});

}  // namespace unisum
