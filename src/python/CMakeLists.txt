find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
execute_process(COMMAND ${Python_EXECUTABLE} -m nanobind --cmake_dir
  OUTPUT_VARIABLE nanobind_ROOT OUTPUT_STRIP_TRAILING_WHITESPACE)
find_package(nanobind CONFIG REQUIRED)

# nanobind's own sources are compiled here too.
add_compile_options(-Wno-shadow -Wno-error)
nanobind_add_module(_core NB_SUPPRESS_WARNINGS module.cc)
target_link_libraries(_core PRIVATE unisum_commands)
target_compile_options(_core PRIVATE -Wshadow $<$<BOOL:${UNISUM_WERROR}>:-Werror>)
# Another module in the process may hold other versions of the same templates.
target_link_options(_core PRIVATE LINKER:--exclude-libs,ALL)

add_dependencies(_core manual)  # It writes _parameters.py.

if(SKBUILD)
  install(FILES ${PROJECT_BINARY_DIR}/python/unisum/_parameters.py DESTINATION unisum)
  install(TARGETS _core unisum_cli DESTINATION unisum)
  install(FILES unisum_command.py DESTINATION .)
  install(FILES ${PROJECT_BINARY_DIR}/unisum.1.gz DESTINATION ${SKBUILD_DATA_DIR}/share/man/man1)
  install(FILES ${PROJECT_BINARY_DIR}/unisum.bash RENAME unisum
    DESTINATION ${SKBUILD_DATA_DIR}/share/bash-completion/completions)
  file(GLOB licences ${nanobind_ROOT}/../../nanobind-*.dist-info/licenses/*)
  install(FILES ${licences} DESTINATION ${SKBUILD_METADATA_DIR}/licenses/nanobind)
  install_notices(${SKBUILD_METADATA_DIR}/licenses)
else()
  # With build/python on the PYTHONPATH, the package runs from the sources.
  set(package ${PROJECT_BINARY_DIR}/python/unisum)
  set_target_properties(_core PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${package})
  file(GLOB files RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/unisum CONFIGURE_DEPENDS
    unisum/*.py unisum/*.pyi unisum/py.typed)
  foreach(file IN LISTS files)
    file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/unisum/${file} ${package}/${file} SYMBOLIC)
  endforeach()
endif()
