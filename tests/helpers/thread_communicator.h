// Several ranks inside one test process, with no MPI.
#pragma once

#include "support/communicator.h"
#include "support/function_ref.h"
#include "unisum/cluster.h"

namespace unisum {

// Runs `work` as each of `ranks` ranks, on a thread each, and rethrows the earliest exception.
// Sums are added in rank order. A Send waits for its Receive, as a long one does under MPI.
// What would hang or corrupt a real job, a deadlock or a message of the wrong length, is thrown
// as a std::logic_error.
void OnRanks(int ranks, FunctionRef<void(Comm&)> work);

// A cluster that does not own its communicator.
inline Cluster Borrowed(Comm& team) {
  return Cluster(std::shared_ptr<Comm>(std::shared_ptr<Comm>(), &team));
}

}  // namespace unisum
