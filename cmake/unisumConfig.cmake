# find_package(unisum) gives the target unisum::unisum.
enable_language(C)  # CMake looks for HDF5 with a C compiler.
include(${CMAKE_CURRENT_LIST_DIR}/LinkedLibraries.cmake)
include(${CMAKE_CURRENT_LIST_DIR}/unisumTargets.cmake)
