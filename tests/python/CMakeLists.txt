# A test for each file, so that ctest runs them beside the others.
file(GLOB files CONFIGURE_DEPENDS *_test.py)
foreach(file IN LISTS files)
  get_filename_component(name ${file} NAME_WE)
  set(python ${Python_EXECUTABLE})
  if(name STREQUAL torch_test)  # PyTorch may be in another Python of the same version.
    set(python sh -c "exec \"\${UNISUM_TORCH_PYTHON:-$0}\" \"$@\"" ${python})
  endif()
  add_test(NAME python/${name} WORKING_DIRECTORY ${PROJECT_SOURCE_DIR}
    COMMAND ${python} -m pytest --quiet -rs -p no:cacheprovider ${file})
  set_tests_properties(python/${name} PROPERTIES LABELS python TIMEOUT 900 COST 100
    SKIP_REGULAR_EXPRESSION "\n[0-9]+ skipped in")
endforeach()
