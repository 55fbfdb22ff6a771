cmake_minimum_required(VERSION 3.25)
file(STRINGS include/gridlasso.h version REGEX "define GRIDLASSO_VERSION")
string(REGEX MATCH "[0-9.]+" version "${version}")
project(gridlasso VERSION ${version} LANGUAGES C)

option(GRIDLASSO_CUDA "Build the CUDA module if nvcc is found" ON)
option(GRIDLASSO_MPI "Build the MPI module if MPI is found" ON)
option(GRIDLASSO_PACKAGE "Build for other machines: every GPU architecture" ${SKBUILD})
option(GRIDLASSO_TESTS "Build the tests if GoogleTest is found" ${PROJECT_IS_TOP_LEVEL})
option(GRIDLASSO_WERROR "Treat warnings as errors" OFF)
option(GRIDLASSO_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)
option(GRIDLASSO_FUZZ "Build the libFuzzer harnesses (needs Clang and GRIDLASSO_SANITIZE)" OFF)

if(PROJECT_IS_TOP_LEVEL)
    set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
    if(NOT CMAKE_BUILD_TYPE)
        set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
    endif()
endif()
set(CMAKE_C_STANDARD 11)
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_C_VISIBILITY_PRESET hidden)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
# Modules are looked for beside the code that loads them.
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

include(GNUInstallDirs)
set(module_folder ${CMAKE_INSTALL_LIBDIR}/gridlasso)
file(RELATIVE_PATH modules_from_command ${CMAKE_INSTALL_FULL_BINDIR}
     ${CMAKE_INSTALL_FULL_LIBDIR}/gridlasso)

include(cmake/Dependencies.cmake)

# What every target of the project is compiled with.
add_library(gridlasso-options INTERFACE)
target_include_directories(gridlasso-options INTERFACE include src kernels)
target_compile_definitions(gridlasso-options INTERFACE _GNU_SOURCE
                           GL_MODULES_FROM_COMMAND="${modules_from_command}")
set(warnings -Wall -Wextra $<$<BOOL:${GRIDLASSO_WERROR}>:-Werror>)
target_compile_options(gridlasso-options INTERFACE
    "$<$<COMPILE_LANGUAGE:C,CXX>:${warnings};-fno-math-errno>"
    "$<$<COMPILE_LANGUAGE:C>:-Wshadow;-Wconversion;-Wno-sign-conversion;-Wmissing-prototypes>")
# A parent project may have no build type, and the kernels are of no use unoptimised.
target_compile_options(gridlasso-options INTERFACE $<$<CONFIG:>:-O3>)
if(GRIDLASSO_SANITIZE)
    set(sanitizers -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all
        $<$<BOOL:${GRIDLASSO_FUZZ}>:-fsanitize=fuzzer-no-link>)
    target_compile_options(gridlasso-options INTERFACE ${sanitizers} -fno-omit-frame-pointer)
    target_link_options(gridlasso-options INTERFACE ${sanitizers})
endif()

add_subdirectory(src)
if(GRIDLASSO_CUDA)
    include(cmake/Cuda.cmake)
endif()
include(cmake/Install.cmake)
if(GRIDLASSO_TESTS)
    enable_testing()
    add_subdirectory(tests)
endif()

if(NOT PROJECT_IS_TOP_LEVEL)
    return()
endif()

add_custom_target(command)
add_dependencies(command gridlasso-command)

# What `make` builds: everything but the tests.
add_custom_target(product)
foreach(target gridlasso-command gridlasso gridlasso-mpi gridlasso-cuda gridlasso-cuda-emulated)
    if(TARGET ${target})
        add_dependencies(product ${target})
    endif()
endforeach()

# What `make check` builds: everything that runs without a GPU, so nothing that needs nvcc.
add_custom_target(checked)
foreach(target gridlasso-command gridlasso gridlasso-mpi gridlasso-cuda-emulated unit-tests emulator-tests)
    if(TARGET ${target})
        add_dependencies(checked ${target})
    endif()
endforeach()
