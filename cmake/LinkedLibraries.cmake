# What a program that uses the static library links too. This file is installed with the package.
set(MPI_CXX_SKIP_MPICXX ON)
find_package(MPI REQUIRED COMPONENTS CXX)
find_package(Threads REQUIRED)
find_package(Boost REQUIRED CONFIG COMPONENTS iostreams serialization)
find_package(HDF5 REQUIRED COMPONENTS C)
find_package(fmt REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(Highway REQUIRED IMPORTED_TARGET libhwy libhwy-contrib)
pkg_check_modules(Utf8Proc REQUIRED IMPORTED_TARGET libutf8proc)
pkg_check_modules(XxHash REQUIRED IMPORTED_TARGET libxxhash)
pkg_check_modules(Zstd REQUIRED IMPORTED_TARGET libzstd)

set(UNISUM_LINKED_LIBRARIES
  Boost::iostreams Boost::serialization fmt::fmt HDF5::HDF5 Threads::Threads PkgConfig::Highway
  PkgConfig::Utf8Proc PkgConfig::XxHash PkgConfig::Zstd ${CMAKE_DL_LIBS})
