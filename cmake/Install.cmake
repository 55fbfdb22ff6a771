install(TARGETS gridlasso-command)
install(TARGETS gridlasso EXPORT targets)
foreach(module gridlasso-packed gridlasso-cuda gridlasso-mpi)
    if(TARGET ${module})
        # The toolkit and MPI often live outside the loader's path, and do not move with the prefix.
        set_target_properties(${module} PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
        install(TARGETS ${module} LIBRARY DESTINATION ${module_folder})
    endif()
endforeach()
if(SKBUILD)
    return()
endif()

include(CMakePackageConfigHelpers)
set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/gridlasso)
install(FILES include/gridlasso.h TYPE INCLUDE)
install(DIRECTORY examples scenarios DESTINATION ${CMAKE_INSTALL_DATADIR}/gridlasso)
install(EXPORT targets NAMESPACE gridlasso:: FILE gridlassoConfig.cmake
        DESTINATION ${package_folder})
write_basic_package_version_file(gridlassoConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${PROJECT_BINARY_DIR}/gridlassoConfigVersion.cmake DESTINATION ${package_folder})

file(RELATIVE_PATH headers_from_libraries ${CMAKE_INSTALL_FULL_LIBDIR}
     ${CMAKE_INSTALL_FULL_INCLUDEDIR})
configure_file(cmake/gridlasso.pc.in gridlasso.pc @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/gridlasso.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
