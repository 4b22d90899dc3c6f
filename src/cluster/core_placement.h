#pragma once

#include <string>
#include <vector>

#include "support/communicator.h"

namespace unisum {

// Where one rank may run.
struct Placement {
  std::string host;
  std::vector<int> cores;  // Those of its affinity mask.
  int host_cores = 0;      // Those that its launcher could have given it.

  void serialize(auto& archive, unsigned /*version*/) { archive& host& cores& host_cores; }
};

// The worst fault in how ranks with so many threads each share their hosts, and its fix; or empty.
std::string PlacementWarning(const std::vector<Placement>& ranks, int threads);

// Collective: the same for these ranks.
std::string PlacementWarning(Comm& comm, int threads);

}  // namespace unisum
