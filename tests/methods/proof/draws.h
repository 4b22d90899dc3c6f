#pragma once

#include "helpers/temp_folder.h"
#include "methods/proof/reference.h"

namespace unisum {

// A small problem with any loss, penalty and constraint, in awkward units.
Instance DrawInstance(unsigned seed);

// The same with the families of generalised linear models, shifts, and penalties by feature.
Instance DrawGeneralisedInstance(unsigned seed);

// The folder gets the file of the groups.
TrainOptions OptionsFor(const Instance& instance, const TempFolder& folder);
Summary TrainOn(const Instance& instance, const TrainOptions& options, int ranks = 1,
                const Callbacks& callbacks = {});

}  // namespace unisum
