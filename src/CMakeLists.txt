# The household maths, compiled once for each instruction set.
set(instruction_sets portable)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
    list(APPEND instruction_sets avx2 avx512)
endif()
set(avx2_flags -mavx2 -mfma)
if(CMAKE_C_COMPILER_ID STREQUAL GNU)
    # Otherwise it copies a step's flags in halves of a register, which stalls the loads that follow.
    list(APPEND avx2_flags --param=sra-max-scalarization-size-Ospeed=512)
endif()
# Tuning keeps masks in their own registers. The maths is in vectors already, and packing its flags
# into more of them only stalls the loads that follow.
set(avx512_flags -mavx512f -mavx512dq -mfma -mtune=skylake-avx512 -fno-tree-vectorize)
foreach(set IN LISTS instruction_sets)
    add_library(gridlasso-${set} OBJECT backends/cpu/simd/chunk.c)
    target_link_libraries(gridlasso-${set} PRIVATE gridlasso-options)
    target_compile_definitions(gridlasso-${set} PRIVATE GL_CHUNK_KERNEL=gl_chunk_${set})
    target_compile_options(gridlasso-${set} PRIVATE ${${set}_flags} -ffp-contract=fast)
    list(APPEND chunks $<TARGET_OBJECTS:gridlasso-${set}>)
endforeach()

file(GLOB_RECURSE sources CONFIGURE_DEPENDS
     base/*.c model/*.c backends/*.c methods/*.c solver/*.c studies/*.c files/*.c
     results/*.c report/*.c)
list(FILTER sources EXCLUDE REGEX "/chunk\\.c$|/files/packed/[a-z_]+\\.c$")
set(libraries gridlasso::cjson gridlasso::csv gridlasso::lapack OpenMP::OpenMP_C m ${CMAKE_DL_LIBS})
add_library(gridlasso-objects OBJECT ${sources})
target_link_libraries(gridlasso-objects PRIVATE gridlasso-options ${libraries})

add_library(gridlasso SHARED $<TARGET_OBJECTS:gridlasso-objects> ${chunks})
add_library(gridlasso::gridlasso ALIAS gridlasso)
target_link_libraries(gridlasso PRIVATE $<BUILD_INTERFACE:gridlasso-options> ${libraries})
target_include_directories(gridlasso INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                           $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
if(NOT SKBUILD) # a wheel cannot hold the version's symbolic links
    set_target_properties(gridlasso PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION 0)
endif()

# The same code with its internals in reach: for the command and the tests.
add_library(gridlasso-internals STATIC $<TARGET_OBJECTS:gridlasso-objects> ${chunks})
target_link_libraries(gridlasso-internals PUBLIC gridlasso-options ${libraries})

# The module for packed files has its own copy of the few parts below it, so that the library and the
# command can both load it.
file(GLOB sources CONFIGURE_DEPENDS files/packed/*.c files/text/*.c base/base.c)
add_library(gridlasso-packed MODULE ${sources})
target_link_libraries(gridlasso-packed PRIVATE gridlasso-options gridlasso::archive gridlasso::expat
                      gridlasso::zlib m)
add_dependencies(gridlasso gridlasso-packed)
add_dependencies(gridlasso-internals gridlasso-packed)

# `gridlasso example` carries its files with it, as strings.
file(GLOB examples CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/examples/suburb/*.csv
     ${PROJECT_SOURCE_DIR}/examples/suburb/*.json)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${examples})
set(entries "")
foreach(path IN LISTS examples)
    file(READ ${path} text)
    string(REPLACE "\"" "\\\"" text "${text}")
    string(REPLACE "\n" "\\n\"\n\"" text "${text}")
    cmake_path(GET path FILENAME name)
    string(APPEND entries "{\"${name}\", \"${text}\"},\n")
endforeach()
file(CONFIGURE OUTPUT example_files.h CONTENT "${entries}" @ONLY)

file(GLOB sources CONFIGURE_DEPENDS command/*.c)
add_executable(gridlasso-command ${sources})
target_link_libraries(gridlasso-command PRIVATE gridlasso-internals)
target_include_directories(gridlasso-command PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
set_target_properties(gridlasso-command PROPERTIES OUTPUT_NAME gridlasso)

if(MPI_C_FOUND)
    add_library(gridlasso-mpi MODULE mpi/team.c)
    target_link_libraries(gridlasso-mpi PRIVATE gridlasso-options MPI::MPI_C)
endif()
message(STATUS "gridlasso: MPI module: ${MPI_C_FOUND}")
