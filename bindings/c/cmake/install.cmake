# The installed files find each other by relative paths, so `cmake --install --prefix` works.

include(CMakePackageConfigHelpers)
file(RELATIVE_PATH lib_to_include ${CMAKE_INSTALL_FULL_LIBDIR} ${CMAKE_INSTALL_FULL_INCLUDEDIR})
configure_file(${CMAKE_CURRENT_LIST_DIR}/rescuenet.pc.in rescuenet.pc @ONLY)
configure_file(${CMAKE_CURRENT_LIST_DIR}/rescuenet-config.cmake.in rescuenet-config.cmake @ONLY)
write_basic_package_version_file(rescuenet-config-version.cmake COMPATIBILITY AnyNewerVersion)

install(FILES ${archive} TYPE LIB)
install(FILES include/rescuenet.h TYPE INCLUDE)
install(FILES ${PROJECT_BINARY_DIR}/rescuenet.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
install(FILES ${PROJECT_BINARY_DIR}/rescuenet-config.cmake ${PROJECT_BINARY_DIR}/rescuenet-config-version.cmake
    DESTINATION ${CMAKE_INSTALL_LIBDIR}/cmake/rescuenet)
