# Nearly every source parses these, which takes longer than compiling most of them. Only headers
# from outside the project belong here: a change to one rebuilds everything.
set(UNISUM_COMMON_HEADERS
  <algorithm> <chrono> <cmath> <filesystem> <functional> <memory> <optional> <span> <sstream>
  <string> <vector> <Eigen/Core> <fmt/format.h>)

find_program(CCACHE_PROGRAM ccache)
if(CCACHE_PROGRAM AND "${CMAKE_CXX_COMPILER_LAUNCHER}" MATCHES "^(ccache)?$")
  # Without these two settings ccache passes over whatever uses a precompiled header.
  set(CMAKE_CXX_COMPILER_LAUNCHER env CCACHE_SLOPPINESS=pch_defines,time_macros ${CCACHE_PROGRAM})
endif()
