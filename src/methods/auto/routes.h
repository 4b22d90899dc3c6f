// What `auto` does on problems that are no linear model's, beside the named methods.
#pragma once

#include <memory>

#include "methods/method.h"

namespace unisum {

// For a small quadratic.
std::unique_ptr<Method> MakeQuadraticRoute(const Context& context);

// For a smooth function with l1 or a constraint.
std::unique_ptr<Method> MakeRestartedRoute(const Context& context);

// For networks: Adam on standardised features and labels, and a mean of its recent points.
std::unique_ptr<Method> MakeNetworkRoute(const Context& context);

}  // namespace unisum
