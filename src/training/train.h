#pragma once

#include "unisum/train.h"

namespace unisum {

enum class Aim {
  kModel,   // Checks are part of the work, and each is a record of the trace.
  kCurves,  // The trace is finer, and no watching counts among the run's seconds and bytes.
};

// Train, with the choices that Compare needs too. `test` may be null.
Summary Train(const Dataset& data, const Dataset* test, TrainOptions options,
              const Callbacks& callbacks, Aim aim);

// Collective: the options with a number in place of --l2 auto. A resumed run keeps its
// checkpoint's.
TrainOptions WithChosenL2(const Dataset& data, TrainOptions options, const Callbacks& callbacks);

}  // namespace unisum
