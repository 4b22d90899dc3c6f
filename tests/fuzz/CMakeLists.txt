# A build of its own, by Clang, of the readers alone. launch/fuzz makes and runs it.
file(GLOB_RECURSE sources CONFIGURE_DEPENDS
  ${PROJECT_SOURCE_DIR}/src/support/*.cc ${PROJECT_SOURCE_DIR}/src/keys/*.cc
  ${PROJECT_SOURCE_DIR}/src/data/*.cc)
add_executable(read_fuzzer read_fuzzer.cc ${sources})
target_include_directories(read_fuzzer PRIVATE ${PROJECT_SOURCE_DIR}/include)
target_link_libraries(read_fuzzer PRIVATE unisum_internals)
set(sanitizers -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all)
target_compile_options(read_fuzzer PRIVATE ${sanitizers} -gline-tables-only)
target_link_options(read_fuzzer PRIVATE ${sanitizers})
compile_in_groups(read_fuzzer ${sources})
