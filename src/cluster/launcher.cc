#include "cluster/launcher.h"

#include <sched.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstdio>
#include <cstdlib>

namespace unisum {
namespace {

struct Launcher {
  const char* size;
  const char* rank;
  const char* cure;
};

constexpr const char* kUseOwnMpirun =
    "start it with the mpirun of the MPI that it was built with, or for the Python package name "
    "that MPI's library in UNISUM_LIBMPI";

// The innermost comes first: an mpirun inside a Slurm job starts its daemons with srun.
constexpr std::array kLaunchers = {
    Launcher{"OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK", kUseOwnMpirun},
    Launcher{"MV2_COMM_WORLD_SIZE", "MV2_COMM_WORLD_RANK", kUseOwnMpirun},
    Launcher{"PMI_SIZE", "PMI_RANK",
             "start it with the mpirun of the MPI that it was built with, or with srun --mpi=pmix, "
             "or for the Python package name that MPI's library in UNISUM_LIBMPI"},
    Launcher{"SLURM_STEP_NUM_TASKS", "SLURM_PROCID", "use srun --mpi=pmix, or mpirun"},
};

bool IsSet(const char* name) { return std::getenv(name) != nullptr; }

long NumberIn(const char* name) {
  const char* const text = std::getenv(name);
  return text != nullptr ? std::strtol(text, nullptr, 10) : 0;
}

}  // namespace

bool HasMpiLauncher() {
  return std::ranges::any_of(std::array{"OMPI_COMM_WORLD_SIZE", "PMIX_RANK", "PMI_RANK"}, IsSet);
}

void RequireAllTasksJoined(int ranks) {
  const auto* const launcher = std::ranges::find_if(kLaunchers, IsSet, &Launcher::size);
  if (launcher == kLaunchers.end() || NumberIn(launcher->size) <= ranks) return;
  // The tasks cannot speak to each other. The first one's message must be out before the launcher
  // hears of a failure, and ends them all.
  if (NumberIn(launcher->rank) != 0) {
    sleep(2);
  } else {
    std::fprintf(
        stderr,
        "unisum: error: the launcher started %ld tasks, but MPI joined %d of them, so they would "
        "train as separate jobs; %s. For jobs that are meant to be separate, unset %s\n",
        NumberIn(launcher->size), ranks, launcher->cure, launcher->size);
  }
  std::_Exit(2);
}

std::vector<int> CoresOfProcess(int process) {
  cpu_set_t mask;
  std::vector<int> cores;
  if (sched_getaffinity(process, sizeof mask, &mask) != 0) return cores;
  for (int core = 0; core < CPU_SETSIZE; ++core) {
    if (CPU_ISSET(core, &mask)) cores.push_back(core);
  }
  return cores;
}

int CoresOfLauncher() {
  const bool by_mpirun = IsSet("OMPI_COMM_WORLD_SIZE") || IsSet("MPI_LOCALNRANKS");
  return by_mpirun ? static_cast<int>(CoresOfProcess(getppid()).size()) : 0;
}

}  // namespace unisum
