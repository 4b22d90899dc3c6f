#pragma once

#include "arguments.h"
#include "unisum/cluster.h"

namespace unisum::cli {

// Collective: throws InputError for an output that cannot be written, or that would replace an
// input or another output.
void CheckOutputPaths(const Cluster& cluster, const Arguments& arguments);

}  // namespace unisum::cli
