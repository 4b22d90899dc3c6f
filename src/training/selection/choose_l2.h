#pragma once

#include "unisum/train.h"

namespace unisum {

// Collective: the options with a number in place of --l2 auto. A resumed run keeps its
// checkpoint's.
TrainOptions WithChosenL2(const Dataset& data, TrainOptions options, const Callbacks& callbacks);

}  // namespace unisum
