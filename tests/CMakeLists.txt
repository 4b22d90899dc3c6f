find_package(GTest REQUIRED)
find_package(rapidcheck REQUIRED)
include(GoogleTest)

# The helpers and the programs share a precompiled header, so they need the same flags.
set(CMAKE_POSITION_INDEPENDENT_CODE OFF)
# The library under test is optimised. Optimising the tests too would cost more than they run for.
add_compile_options(-O0)

file(GLOB helper_sources CONFIGURE_DEPENDS helpers/*.cc)
list(FILTER helper_sources EXCLUDE REGEX "_test\\.cc$")
add_library(test_helpers STATIC ${helper_sources})
target_include_directories(test_helpers PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(test_helpers PUBLIC unisum unisum_internals GTest::gmock rapidcheck)
target_precompile_headers(test_helpers PRIVATE ${UNISUM_COMMON_HEADERS} <gmock/gmock.h>)
set_property(SOURCE helpers/run_program.cc PROPERTY COMPILE_DEFINITIONS
  UNISUM_SOURCE="${PROJECT_SOURCE_DIR}" UNISUM_BUILD="${PROJECT_BINARY_DIR}" UNISUM_PROGRAM="${PROJECT_BINARY_DIR}/unisum" UNISUM_MPIRUN="${MPIEXEC_EXECUTABLE}")

# The folders mirror those of src/. Each layer's tests are one program, with their own fixtures.
file(GLOB_RECURSE folders RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} CONFIGURE_DEPENDS */*_test.cc)
list(TRANSFORM folders REPLACE "/.*" "")
list(REMOVE_DUPLICATES folders)
foreach(folder IN LISTS folders)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${folder}/*.cc)
  list(REMOVE_ITEM sources ${helper_sources})
  add_executable(${folder}_tests ${sources})
  compile_in_groups(${folder}_tests ${sources})
  target_link_libraries(${folder}_tests PRIVATE test_helpers GTest::gmock_main)
  target_precompile_headers(${folder}_tests REUSE_FROM test_helpers)
  gtest_discover_tests(${folder}_tests
    TEST_PREFIX ${folder}/ NO_PRETTY_VALUES DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60
    PROPERTIES TIMEOUT 300 LABELS ${folder})
endforeach()
# The reference solver is the one part of the tests that takes time.
set_source_files_properties(methods/proof/reference.cc PROPERTIES
  COMPILE_OPTIONS -O2 SKIP_UNITY_BUILD_INCLUSION ON SKIP_PRECOMPILE_HEADERS ON)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  target_link_libraries(methods_tests PRIVATE quadmath)
endif()
add_dependencies(training_tests finite_sum composite_sum)

add_subdirectory(hosts)
if(UNISUM_PYTHON)
  add_subdirectory(python)
endif()
