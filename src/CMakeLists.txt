# The layers, lowest first. Each includes only from those before it.
set(layers support kernels keys data problems cluster oracle methods storage formulation options
  inference training)

list(TRANSFORM layers APPEND /*.cc OUTPUT_VARIABLE patterns)
file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${patterns})
# A Python package finds its MPI as it runs; see plugins/mpi/entry.h.
if(SKBUILD)
  list(FILTER sources EXCLUDE REGEX "/mpi_communicator\\.cc$")
  list(APPEND sources ${CMAKE_CURRENT_SOURCE_DIR}/plugins/mpi/loader.cc)
  list(GET MPI_CXX_LIBRARIES -1 mpi_of_build)
  set_property(SOURCE plugins/mpi/loader.cc PROPERTY COMPILE_DEFINITIONS
    UNISUM_MPI_OF_BUILD="${mpi_of_build}")
else()
  set(linked_mpi MPI::MPI_CXX)
endif()
add_library(unisum STATIC ${sources})
add_library(unisum::unisum ALIAS unisum)
target_include_directories(unisum PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)

# What the library's own sources, tests and benchmarks compile against.
add_library(unisum_internals INTERFACE)
target_include_directories(unisum_internals INTERFACE ${CMAKE_CURRENT_SOURCE_DIR})
target_compile_definitions(unisum_internals INTERFACE
  EIGEN_DONT_PARALLELIZE UNISUM_VERSION="${PROJECT_VERSION}")
target_link_libraries(unisum_internals INTERFACE
  ${UNISUM_LINKED_LIBRARIES} Eigen3::Eigen ${linked_mpi} nlohmann_json::nlohmann_json)
target_link_libraries(unisum
  PRIVATE $<BUILD_INTERFACE:unisum_internals> ${UNISUM_LINKED_LIBRARIES} PUBLIC ${linked_mpi})
target_compile_features(unisum PUBLIC cxx_std_20)
target_precompile_headers(unisum PRIVATE ${UNISUM_COMMON_HEADERS} ${UNISUM_LIBRARY_HEADERS})
# A kernel's file includes itself once for each instruction set, and shares few of those headers.
file(GLOB kernels kernels/*.cc)
set_source_files_properties(${kernels} PROPERTIES SKIP_PRECOMPILE_HEADERS ON)
list(REMOVE_ITEM sources ${kernels})
compile_in_groups(unisum ${sources})

# The command line sees the public headers and the table of options alone.
file(GLOB cli_sources CONFIGURE_DEPENDS cli/*.cc)
list(FILTER cli_sources EXCLUDE REGEX "/main\\.cc$")
add_library(unisum_commands STATIC ${cli_sources})
target_link_libraries(unisum_commands PUBLIC unisum fmt::fmt PRIVATE nlohmann_json::nlohmann_json)
target_include_directories(unisum_commands PUBLIC ${CMAKE_CURRENT_SOURCE_DIR} INTERFACE cli)
compile_in_groups(unisum_commands ${cli_sources})
file(GLOB page_sources CONFIGURE_DEPENDS cli/pages/*)
embed_text(unisum_commands ${page_sources} ${UNISUM_CHART_JS})
# It has no hot loop, and optimising the parser's templates would double its build time.
target_compile_options(unisum_commands PRIVATE -Og)

add_executable(unisum_cli cli/main.cc)
set_target_properties(unisum_cli PROPERTIES OUTPUT_NAME unisum)
target_link_libraries(unisum_cli PRIVATE unisum_commands)

add_executable(write_manual cli/manual/write_manual.cc)
target_link_libraries(write_manual PRIVATE unisum_commands)
set(manual unisum.1 unisum.bash options.md python/unisum/_parameters.py)
list(TRANSFORM manual PREPEND ${PROJECT_BINARY_DIR}/)
file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/python/unisum)
add_custom_command(OUTPUT ${manual} ${PROJECT_BINARY_DIR}/unisum.1.gz DEPENDS write_manual
  COMMAND write_manual ${manual} COMMAND gzip -9nkf ${PROJECT_BINARY_DIR}/unisum.1)
add_custom_target(manual ALL DEPENDS ${manual})

if(SKBUILD)
  add_subdirectory(plugins/mpi)
endif()
if(UNISUM_PYARROW OR SKBUILD)
  add_subdirectory(plugins/arrow)
endif()
if(UNISUM_PYTHON)
  add_subdirectory(python)
endif()
