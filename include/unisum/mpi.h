#pragma once

#include <mpi.h>

#include "unisum/cluster.h"

namespace unisum {

// Collective: the ranks of the caller's communicator. unisum's messages travel on a copy of it, and
// MPI stays the caller's to end.
Cluster ClusterOf(MPI_Comm communicator);

}  // namespace unisum
