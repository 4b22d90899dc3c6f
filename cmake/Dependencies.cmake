# Every library is a Debian package; launch/setup installs them.
include(cmake/LinkedLibraries.cmake)
find_package(Eigen3 REQUIRED NO_MODULE)
find_package(nlohmann_json REQUIRED)

foreach(header CLI/CLI.hpp fast_float/fast_float.h protozero/pbf_writer.hpp Random123/philox.h
    tsl/robin_map.h)
  string(MAKE_C_IDENTIFIER ${header} name)
  find_path(${name}_DIR ${header} REQUIRED)
  include_directories(SYSTEM ${${name}_DIR})
endforeach()

# Reports carry a copy, so that they open offline.
find_file(UNISUM_CHART_JS chart.min.js PATH_SUFFIXES share/javascript/chart.js REQUIRED
  DOC "chart.min.js of Chart.js 3")
