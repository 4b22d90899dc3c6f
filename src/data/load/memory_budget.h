// Rows that cannot fit in memory are refused before they fill it.
#pragma once

#include <fmt/core.h>

#include <cmath>
#include <string>

#include "support/pages.h"
#include "support/team.h"
#include "unisum/errors.h"

namespace unisum {

// The bytes that this rank can count on.
inline double RoomOfRank(const Team& team) {
  return static_cast<double>(MemoryLimit(static_cast<double>(team.size()) / team.hosts()));
}

[[noreturn]] inline void FailForRoom(const Team& team, const std::string& path, double bytes) {
  throw InputError(fmt::format(
      "{}: the rows need about {:.3g} GB of memory on each rank, and a rank has {:.3g} GB; spread "
      "them over more hosts with mpirun, or take fewer rows or columns",
      path, bytes / 1e9, RoomOfRank(team) / 1e9));
}

// For what each of `ranks` holds a share of, which takes about `bytes` on the busiest.
inline void RequireRoomForKeys(const Team& team, const std::string& subject, double bytes,
                               int ranks) {
  const double room = RoomOfRank(team);
  if (bytes <= room) return;
  throw InputError(fmt::format(
      "{} need about {:.3g} GB of memory on a rank, and a rank has {:.3g} GB; about {:.0f} ranks "
      "with that much each would do",
      subject, bytes / 1e9, room / 1e9, std::ceil(ranks * bytes / room)));
}

}  // namespace unisum
