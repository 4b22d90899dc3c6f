# The Parquet plug-in. Debian has no Arrow, so its libraries come from Arrow's own pyarrow wheel.
if(NOT UNISUM_PYARROW)
  find_package(Python REQUIRED COMPONENTS Interpreter)
  execute_process(COMMAND ${Python_EXECUTABLE} -c "import pyarrow; print(pyarrow.__path__[0])"
    OUTPUT_VARIABLE UNISUM_PYARROW OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
endif()
if(NOT UNISUM_PYARROW)
  return()  # There is no pyarrow for this Python.
endif()
file(GLOB arrow_libraries ${UNISUM_PYARROW}/libarrow.so.* ${UNISUM_PYARROW}/libparquet.so.*)
if(NOT arrow_libraries)
  message(FATAL_ERROR "UNISUM_PYARROW=${UNISUM_PYARROW} is not the folder of a pyarrow wheel")
endif()

add_library(unisum_arrow MODULE reading.cc writing.cc)
target_include_directories(unisum_arrow PRIVATE ${PROJECT_SOURCE_DIR}/src ${PROJECT_SOURCE_DIR}/include)
target_include_directories(unisum_arrow SYSTEM PRIVATE ${UNISUM_PYARROW}/include)
target_link_libraries(unisum_arrow PRIVATE ${arrow_libraries})
target_compile_options(unisum_arrow PRIVATE -Og)  # The work is in Arrow's libraries.
set_target_properties(unisum_arrow PROPERTIES UNITY_BUILD ON CXX_VISIBILITY_PRESET hidden
  LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR} INSTALL_RPATH_USE_LINK_PATH OFF)
add_dependencies(unisum_cli unisum_arrow)

file(GLOB arrow_licences ${UNISUM_PYARROW}-*.dist-info/licenses/*)
if(SKBUILD)
  set_target_properties(unisum_arrow PROPERTIES INSTALL_RPATH $ORIGIN/../pyarrow)
  install(TARGETS unisum_arrow DESTINATION unisum)
  install(FILES ${arrow_licences} DESTINATION ${SKBUILD_METADATA_DIR}/licenses/arrow)
else()
  install(FILES ${arrow_licences} DESTINATION share/doc/unisum-parquet/arrow COMPONENT parquet)
  set_target_properties(unisum_arrow PROPERTIES INSTALL_RPATH $ORIGIN)
  install(TARGETS unisum_arrow DESTINATION lib/unisum COMPONENT parquet)
  install(FILES ${arrow_libraries} DESTINATION lib/unisum COMPONENT parquet)
endif()
