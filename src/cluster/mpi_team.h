#pragma once

#include <memory>

#include "support/team.h"

namespace unisum {

// Whether mpirun or srun started this process, or the caller has started MPI.
bool UnderLauncher();

// All ranks of the job. Starts MPI if need be, and then ends it on destruction.
std::shared_ptr<Team> JoinWorld();

}  // namespace unisum
