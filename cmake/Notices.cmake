# Installs the licence notices of the libraries that are compiled into the program, from Debian's
# record of them. Other systems keep no such record, and get none.
function(install_notices destination)
  set(notices ${PROJECT_BINARY_DIR}/THIRD-PARTY-NOTICES)
  execute_process(COMMAND ${PROJECT_SOURCE_DIR}/launch/notices
    OUTPUT_FILE ${notices} RESULT_VARIABLE failed ERROR_VARIABLE cause)
  if(failed)
    message(WARNING "Packages will lack the libraries' licence notices: ${cause}")
  else()
    install(FILES ${notices} DESTINATION ${destination} ${ARGN})
  endif()
endfunction()
