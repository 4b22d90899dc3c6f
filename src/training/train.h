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

}  // namespace unisum
