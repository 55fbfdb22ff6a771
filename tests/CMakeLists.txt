add_subdirectory(fuzz)
if(GRIDLASSO_FUZZ)
    return()
endif()

enable_language(CXX)
if(toolkit_headers)
    add_subdirectory(emulator)
endif()
