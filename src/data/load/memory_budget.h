// Rows that cannot fit in memory are refused before they fill it.
#pragma once

#include <fmt/core.h>

#include <cmath>
#include <string>

#include "support/communicator.h"
#include "support/pages.h"
#include "unisum/errors.h"

namespace unisum {

// The bytes that this rank can count on.
inline double MemoryBudget(const Comm& comm) {
  return static_cast<double>(MemoryLimit(static_cast<double>(comm.size()) / comm.hosts()));
}

[[noreturn]] inline void FailForMemory(const Comm& comm, const std::string& path, double bytes) {
  throw InputError(fmt::format(
      "{}: the rows need about {:.3g} GB of memory on each rank, and a rank has {:.3g} GB; spread "
      "them over more hosts with mpirun, or take fewer rows or columns",
      path, bytes / 1e9, MemoryBudget(comm) / 1e9));
}

// For what each of `ranks` holds a share of, which takes about `bytes` on the busiest.
inline void RequireMemoryForKeys(const Comm& comm, const std::string& subject, double bytes,
                                 int ranks) {
  const double room = MemoryBudget(comm);
  if (bytes <= room) return;
  throw InputError(fmt::format(
      "{} need about {:.3g} GB of memory on a rank, and a rank has {:.3g} GB; about {:.0f} ranks "
      "with that much each would do",
      subject, bytes / 1e9, room / 1e9, std::ceil(ranks * bytes / room)));
}

}  // namespace unisum
