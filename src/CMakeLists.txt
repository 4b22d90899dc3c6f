# The layers, lowest first. Each includes only from those before it.
set(layers support kernels data problems cluster methods storage training)

list(TRANSFORM layers APPEND /*.cc OUTPUT_VARIABLE patterns)
file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${patterns})
add_library(unisum STATIC ${sources})
add_library(unisum::unisum ALIAS unisum)
target_include_directories(unisum PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)

# What the library's own sources, tests and benchmarks compile against.
add_library(unisum_internals INTERFACE)
target_include_directories(unisum_internals INTERFACE ${CMAKE_CURRENT_SOURCE_DIR})
target_compile_definitions(unisum_internals INTERFACE
  EIGEN_DONT_PARALLELIZE UNISUM_VERSION="${PROJECT_VERSION}")
target_link_libraries(unisum_internals INTERFACE
  Boost::iostreams Boost::serialization Eigen3::Eigen fmt::fmt HDF5::HDF5 MPI::MPI_CXX
  nlohmann_json::nlohmann_json Threads::Threads PkgConfig::Highway PkgConfig::XxHash
  PkgConfig::Zstd)
target_link_libraries(unisum PRIVATE unisum_internals PUBLIC MPI::MPI_CXX)
target_compile_features(unisum PUBLIC cxx_std_20)
target_precompile_headers(unisum PRIVATE ${UNISUM_COMMON_HEADERS})
# A kernel's file includes itself once for each instruction set.
list(FILTER sources EXCLUDE REGEX /src/kernels/)
compile_in_groups(unisum ${sources})

# The command line sees the public headers alone.
file(GLOB cli_sources CONFIGURE_DEPENDS cli/*.cc)
add_executable(unisum_cli ${cli_sources})
set_target_properties(unisum_cli PROPERTIES OUTPUT_NAME unisum)
target_link_libraries(unisum_cli PRIVATE unisum fmt::fmt nlohmann_json::nlohmann_json)
compile_in_groups(unisum_cli ${cli_sources})
file(GLOB page_sources CONFIGURE_DEPENDS cli/pages/*)
embed_text(unisum_cli ${page_sources} ${UNISUM_CHART_JS})
# It has no hot loop, and optimising the parser's templates would double its build time.
target_compile_options(unisum_cli PRIVATE -Og)
