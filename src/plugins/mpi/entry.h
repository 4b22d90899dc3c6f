// A Python package cannot know which MPI it will meet. It holds cluster/mpi_communicator.cc once
// for each family of binary interfaces, as plug-ins that leave MPI's symbols to whichever library
// is loaded before them.
#pragma once

#include "cluster/launcher.h"

namespace unisum {

struct MpiEntry {
  static constexpr const char* kName = "unisum_mpi_entry";

  decltype(&UnderLauncher) under_launcher;
  decltype(&JoinWorld) join_world;
  decltype(&JoinCommunicator) join_communicator;
};

}  // namespace unisum
