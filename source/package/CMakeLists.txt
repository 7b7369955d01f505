include(CMakePackageConfigHelpers)

set(config_directory ${CMAKE_INSTALL_LIBDIR}/cmake/hypercircle)
configure_package_config_file(hypercircle-config.cmake.in hypercircle-config.cmake
                              INSTALL_DESTINATION ${config_directory}
                              PATH_VARS CMAKE_INSTALL_LIBDIR CMAKE_INSTALL_INCLUDEDIR)
write_basic_package_version_file(hypercircle-config-version.cmake COMPATIBILITY SameMajorVersion)

set_target_properties(hypercircle PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
install(TARGETS hypercircle)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/include/hypercircle ${PROJECT_BINARY_DIR}/include/hypercircle
        TYPE INCLUDE)
install(FILES hypercircle-functions.cmake ${CMAKE_CURRENT_BINARY_DIR}/hypercircle-config.cmake
              ${CMAKE_CURRENT_BINARY_DIR}/hypercircle-config-version.cmake
        DESTINATION ${config_directory})
install(DIRECTORY ${PROJECT_SOURCE_DIR}/doc ${PROJECT_SOURCE_DIR}/prm TYPE DOC)
install(FILES ${PROJECT_SOURCE_DIR}/README.md TYPE DOC)

if(HYPERCIRCLE_BUILD_DRIVER)
  file(RELATIVE_PATH to_libraries ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
  set(own_folder $ORIGIN)
  if(APPLE)
    set(own_folder @loader_path)
  endif()
  set_target_properties(hypercircle_program PROPERTIES INSTALL_RPATH ${own_folder}/${to_libraries}
                        INSTALL_RPATH_USE_LINK_PATH ON)
  install(TARGETS hypercircle_program)
endif()

set(CPACK_GENERATOR DEB)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The hypercircle developers")
set(CPACK_PACKAGE_DESCRIPTION "Guaranteed and approximate error estimators for finite element \
solutions, as a library and as a program that runs parameter files.")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_DEPENDS "libdeal.ii-dev (>= ${DEAL_II_VERSION}), \
libdeal.ii-dev (<< ${DEAL_II_VERSION}.0)")
if(DEAL_II_LINKER_FLAGS MATCHES mold)
  string(APPEND CPACK_DEBIAN_PACKAGE_DEPENDS ", mold")
endif()
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
include(CPack)
