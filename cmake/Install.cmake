# The components `program`, `parquet` and `dev`, each of which CPack makes a Debian package of.
include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

install(TARGETS unisum_cli COMPONENT program)
install(FILES ${PROJECT_BINARY_DIR}/unisum.1.gz DESTINATION ${CMAKE_INSTALL_MANDIR}/man1
  COMPONENT program)
install(FILES ${PROJECT_BINARY_DIR}/unisum.bash RENAME unisum
  DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions COMPONENT program)
install(DIRECTORY docs DESTINATION ${CMAKE_INSTALL_DOCDIR} COMPONENT program)
install(FILES README.md CONTRIBUTING.md TYPE DOC COMPONENT program)
install_notices(${CMAKE_INSTALL_DOCDIR} COMPONENT program)
install_notices(${CMAKE_INSTALL_DATADIR}/doc/libunisum-dev COMPONENT dev)

set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/unisum)
install(TARGETS unisum EXPORT unisumTargets COMPONENT dev
  INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(DIRECTORY include/ TYPE INCLUDE COMPONENT dev)
install(EXPORT unisumTargets NAMESPACE unisum:: DESTINATION ${package_folder} COMPONENT dev)
write_basic_package_version_file(unisumConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES cmake/unisumConfig.cmake cmake/LinkedLibraries.cmake
  ${PROJECT_BINARY_DIR}/unisumConfigVersion.cmake DESTINATION ${package_folder} COMPONENT dev)

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The unisum developers")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEB_COMPONENT_INSTALL ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PROGRAM_PACKAGE_NAME unisum)
set(CPACK_DEBIAN_PROGRAM_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PROGRAM_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PROGRAM_PACKAGE_RECOMMENDS openmpi-bin)
set(CPACK_DEBIAN_PARQUET_PACKAGE_NAME unisum-parquet)
set(CPACK_DEBIAN_PARQUET_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PARQUET_PACKAGE_DEPENDS libstdc++6)
set(CPACK_DEBIAN_DEV_PACKAGE_NAME libunisum-dev)
set(CPACK_DEBIAN_DEV_PACKAGE_SECTION libdevel)
string(JOIN ", " CPACK_DEBIAN_DEV_PACKAGE_DEPENDS
  libopenmpi-dev libboost-iostreams-dev libboost-serialization-dev libhdf5-dev libfmt-dev
  libhwy-dev libutf8proc-dev libxxhash-dev libzstd-dev pkg-config)
include(CPack)
