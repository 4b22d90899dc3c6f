#include "plugins/mpi/entry.h"

// NOLINTNEXTLINE(readability-identifier-naming): MpiEntry::kName
extern "C" [[gnu::visibility("default")]] const unisum::MpiEntry unisum_mpi_entry = {
    unisum::UnderLauncher, unisum::JoinWorld, unisum::JoinCommunicator};
