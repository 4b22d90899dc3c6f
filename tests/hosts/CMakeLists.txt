# Each function of the script whose name starts with a capital is a test, run inside the test bed.
function(add_shell_tests script bed)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${script})
  file(STRINGS ${script} names REGEX "^[A-Z][A-Za-z]*\\(\\)")
  list(TRANSFORM names REPLACE "\\(.*" "")
  foreach(name IN LISTS names)
    add_test(NAME hosts/${name} COMMAND
      ${CMAKE_CURRENT_SOURCE_DIR}/${bed} ${ARGN} ${CMAKE_CURRENT_SOURCE_DIR}/${script} ${name})
    set_tests_properties(hosts/${name} PROPERTIES
      LABELS hosts RUN_SERIAL ON SKIP_RETURN_CODE 77 TIMEOUT 300
      ENVIRONMENT UNISUM_PROGRAM=${PROJECT_BINARY_DIR}/unisum)
  endforeach()
endfunction()

add_shell_tests(network_test.sh testbed 4)
add_shell_tests(slurm_test.sh one-node-slurm)
