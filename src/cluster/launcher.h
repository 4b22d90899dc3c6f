// What the environment tells of the program that started this process.
#pragma once

#include <memory>
#include <vector>
#include "support/communicator.h"

namespace unisum {

// Whether a launcher expects the process to start MPI.
bool HasMpiLauncher();

// Ends the process if its launcher started another number of tasks than MPI has ranks. Each task
// would then train alone, and all would write the same files.
void RequireAllTasksJoined(int ranks);

// The cores that a process may run on; 0 is this one.
std::vector<int> CoresOfProcess(int process);

// How many cores an MPI launcher could have given this rank; 0 without one. Any other narrow mask
// is the user's or the scheduler's choice.
int CoresOfLauncher();

// Whether mpirun or srun started this process, or the caller has started MPI.
bool UnderLauncher();

// All ranks of the job. Starts MPI if need be, and then ends it on destruction.
std::shared_ptr<Comm> JoinWorld();

// Collective: the ranks of the communicator that has this handle in Fortran, which is a plain
// number in every MPI.
std::shared_ptr<Comm> JoinCommunicator(int handle);

}  // namespace unisum
