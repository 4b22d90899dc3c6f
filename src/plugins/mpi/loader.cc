// In the place of cluster/mpi_communicator.cc: finds the MPI at hand, and the plug-in for it.
#include <dlfcn.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <string>
#include <vector>

#include "plugins/mpi/entry.h"
#include "support/own_folder.h"
#include "support/refuse.h"

#ifndef UNISUM_MPI_OF_BUILD
#define UNISUM_MPI_OF_BUILD "libmpi.so"
#endif

namespace unisum {
namespace {

namespace fs = std::filesystem;

constexpr int kSharedWithPlugin = RTLD_NOW | RTLD_GLOBAL;
constexpr const char* kOpenMpi = "libmpi.so.40";
// Intel's MPI, MVAPICH and Cray's have MPICH's interface, and its first name. Debian has the
// second.
constexpr std::array kMpich = {"libmpi.so.12", "libmpich.so.12"};

// A launcher that tells of itself by PMIx alone, as srun does, may serve either family.
std::vector<std::string> NamesForLauncher() {
  if (std::getenv("OMPI_COMM_WORLD_SIZE") != nullptr) return {kOpenMpi};
  if (std::getenv("PMI_RANK") != nullptr) return {kMpich.begin(), kMpich.end()};
  return {kOpenMpi, kMpich[0], kMpich[1]};
}

pid_t ParentOf(pid_t process) {
  std::ifstream status(fs::path("/proc") / std::to_string(process) / "status");
  pid_t parent = 0;
  for (std::string word; status >> word;) {
    if (word == "PPid:" && status >> parent) break;
  }
  return parent;
}

// The prefix under which the nearest of MPI's own programs above this process is installed.
fs::path PrefixOfLauncher() {
  constexpr auto kStarts =
      std::to_array<std::string_view>({"mpirun", "mpiexec", "orte", "prte", "hydra"});
  for (pid_t process = getppid(); process > 1; process = ParentOf(process)) {
    std::error_code ignored;
    const fs::path program =
        fs::read_symlink(fs::path("/proc") / std::to_string(process) / "exe", ignored);
    const std::string name = program.filename();
    if (std::ranges::any_of(kStarts, [&](auto start) { return name.starts_with(start); }))
      return program.parent_path().parent_path();
  }
  return {};
}

// The launcher's own comes first, then the system's, then that of the Python environment.
std::vector<fs::path> LibrariesForLauncher() {
  if (const char* given = std::getenv("UNISUM_LIBMPI")) return {given};
  const fs::path prefix = PrefixOfLauncher();
  std::vector<fs::path> libraries;
  for (const fs::path& folder :
       {prefix / "lib", prefix / "lib64", fs::path(), OwnFolder() / "../../.."}) {
    if (folder.is_relative() && !folder.empty()) continue;  // There is no prefix.
    for (const std::string& name : NamesForLauncher()) libraries.push_back(folder / name);
  }
  libraries.emplace_back(UNISUM_MPI_OF_BUILD);
  return libraries;
}

void* OpenMpiLibrary() {
  // One that the program has loaded, as mpi4py does, is the only one that can serve.
  for (const char* name : {kOpenMpi, kMpich[0], kMpich[1], UNISUM_MPI_OF_BUILD}) {
    if (void* library = dlopen(name, kSharedWithPlugin | RTLD_NOLOAD)) return library;
  }
  if (!HasMpiLauncher()) return nullptr;
  for (const fs::path& path : LibrariesForLauncher()) {
    if (void* library = dlopen(path.c_str(), kSharedWithPlugin)) return library;
  }
  return nullptr;
}

// Null while there is no MPI.
const MpiEntry* FindMpi() {
  static const MpiEntry* entry = nullptr;
  if (entry != nullptr) return entry;
  void* const library = OpenMpiLibrary();
  if (library == nullptr) return nullptr;
  const bool is_open_mpi = dlsym(library, "ompi_mpi_comm_world") != nullptr;
  const fs::path path = OwnFolder() / (is_open_mpi ? "libunisum_openmpi.so" : "libunisum_mpich.so");
  void* const plugin = dlopen(path.c_str(), RTLD_NOW | RTLD_LOCAL);
  return entry = plugin != nullptr ? static_cast<const MpiEntry*>(dlsym(plugin, MpiEntry::kName))
                                   : nullptr;
}

const MpiEntry& RequireMpi() {
  const MpiEntry* const entry = FindMpi();
  Refuse(
      entry == nullptr,
      "this unisum has no plug-in for the MPI in use; it takes Open MPI and the MPICH family, if "
      "their headers were there when it was built");
  return *entry;
}

}  // namespace

bool UnderLauncher() { return FindMpi() != nullptr && FindMpi()->under_launcher(); }
std::shared_ptr<Comm> JoinWorld() { return RequireMpi().join_world(); }
std::shared_ptr<Comm> JoinCommunicator(int handle) {
  return RequireMpi().join_communicator(handle);
}

}  // namespace unisum
