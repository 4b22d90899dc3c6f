# Nearly every source and test parses these, which takes longer than compiling most of them.
set(UNISUM_COMMON_HEADERS
  <algorithm> <chrono> <cmath> <filesystem> <functional> <map> <memory> <numeric> <optional> <set>
  <span> <sstream> <string> <unordered_map> <variant> <vector> <Eigen/Core> <fmt/format.h>)

# These cost most of the library's units seconds more. A change to one rebuilds the whole library.
set(UNISUM_LIBRARY_HEADERS [["methods/method.h"]] [["storage/model_record.h"]] [["support/refuse.h"]])

# GCC's collector would walk the whole precompiled header many times, so it waits for this many KiB.
add_compile_options($<$<CXX_COMPILER_ID:GNU>:--param=ggc-min-heapsize=1000000>)

find_program(CCACHE_PROGRAM ccache)
if(CCACHE_PROGRAM AND "${CMAKE_CXX_COMPILER_LAUNCHER}" MATCHES "^(ccache)?$")
  # Without these two settings ccache passes over whatever uses a precompiled header.
  set(CMAKE_CXX_COMPILER_LAUNCHER env CCACHE_SLOPPINESS=pch_defines,time_macros ${CCACHE_PROGRAM})
endif()

# Compiles sources in large units, so that they pay only once for the templates that they share. A unit
# is a top folder, or of a large one the part with some initials. Names in unnamed namespaces must
# therefore differ within a top folder.
function(compile_in_groups target)
  set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
  foreach(source IN LISTS ARGN)
    file(RELATIVE_PATH path ${CMAKE_CURRENT_SOURCE_DIR} ${source})
    string(REGEX REPLACE "^(\\.\\./)+(src/)?" "" path ${path})
    string(REGEX MATCH "^([^/]*)/?(.*)" path ${path})
    set(group ${CMAKE_MATCH_1})
    set(rest ${CMAKE_MATCH_2})
    if(group MATCHES "^(cli|data|methods|training)$")
      foreach(border d formats/table g r)
        if(rest STRGREATER border)
          string(APPEND group _)
        endif()
      endforeach()
    endif()
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
  endforeach()
endfunction()
