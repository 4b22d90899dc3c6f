# A build of its own, by Clang, of the readers and loaders alone. launch/fuzz makes and runs it.
set(patterns support/*.cc keys/*.cc data/*.cc storage/*.cc problems/losses/*.cc cluster/coordinator.cc)
list(TRANSFORM patterns PREPEND ${PROJECT_SOURCE_DIR}/src/)
file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${patterns})
set(sanitizers -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all)

add_library(fuzzed STATIC ${sources} ${PROJECT_SOURCE_DIR}/src/kernels/elementary.cc)
target_include_directories(fuzzed PUBLIC ${PROJECT_SOURCE_DIR}/include)
target_link_libraries(fuzzed PUBLIC unisum_internals)
target_compile_options(fuzzed PUBLIC ${sanitizers} -gline-tables-only)
target_link_options(fuzzed PUBLIC ${sanitizers})
compile_in_groups(fuzzed ${sources})

add_executable(read_fuzzer read_fuzzer.cc)
target_link_libraries(read_fuzzer PRIVATE fuzzed)

add_executable(hdf5_fuzzer hdf5_fuzzer.cc hdf5_editor.cc)
target_link_libraries(hdf5_fuzzer PRIVATE fuzzed)

add_executable(words_fuzzer words_fuzzer.cc)
target_link_libraries(words_fuzzer PRIVATE fuzzed)
