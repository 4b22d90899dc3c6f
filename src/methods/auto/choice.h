// How `auto` chooses its route for a linear model.
#pragma once

#include "methods/method.h"

namespace unisum {

// In the order in which a run may hand over.
enum class Route : std::uint8_t { kDual, kQuasiNewton, kProximal, kNewton, kExact };
const char* NameOf(Route route);

// Collective. Whether to start with dual steps.
bool SuitsDualSteps(const Context& context);
// The route that comes first otherwise.
Route PrimalRoute(const Context& context);

}  // namespace unisum
