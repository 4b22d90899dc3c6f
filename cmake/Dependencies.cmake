# Every library is a Debian package; launch/setup installs them.
set(MPI_CXX_SKIP_MPICXX ON)
find_package(MPI REQUIRED COMPONENTS CXX)
find_package(Threads REQUIRED)
find_package(Boost REQUIRED CONFIG COMPONENTS iostreams serialization)
find_package(Eigen3 REQUIRED NO_MODULE)
find_package(HDF5 REQUIRED COMPONENTS C)
find_package(fmt REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(Highway REQUIRED IMPORTED_TARGET libhwy)
pkg_check_modules(XxHash REQUIRED IMPORTED_TARGET libxxhash)
pkg_check_modules(Zstd REQUIRED IMPORTED_TARGET libzstd)

foreach(header CLI/CLI.hpp fast_float/fast_float.h Random123/philox.h)
  string(MAKE_C_IDENTIFIER ${header} name)
  find_path(${name}_DIR ${header} REQUIRED)
  include_directories(SYSTEM ${${name}_DIR})
endforeach()

# Reports carry a copy, so that they open offline.
find_file(UNISUM_CHART_JS chart.min.js PATH_SUFFIXES share/javascript/chart.js REQUIRED
  DOC "chart.min.js of Chart.js 3")
