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

# Compiles each folder's sources as three units, by their initials, so that they pay only once for
# the templates that they share. Names in unnamed namespaces must therefore differ within a folder.
function(compile_in_groups target)
  set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
  foreach(source IN LISTS ARGN)
    file(RELATIVE_PATH path ${CMAKE_CURRENT_SOURCE_DIR} ${source})
    get_filename_component(folder ${path} DIRECTORY)
    get_filename_component(name ${path} NAME)
    set(part 2)
    if(folder MATCHES "/" OR name STRLESS g)
      set(part 1)
    elseif(name STRGREATER r)
      set(part 3)
    endif()
    string(MAKE_C_IDENTIFIER ${folder}_${part} group)
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
  endforeach()
endfunction()
