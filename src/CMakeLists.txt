# The household maths, compiled once for each instruction set.
set(instruction_sets portable)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
    list(APPEND instruction_sets avx2 avx512)
endif()
set(avx2_flags -mavx2 -mfma)
set(avx512_flags -mavx512f -mavx512dq -mfma)
foreach(set IN LISTS instruction_sets)
    add_library(chunk_${set} OBJECT backends/cpu/simd/chunk.c)
    target_link_libraries(chunk_${set} PRIVATE project_options)
    target_compile_definitions(chunk_${set} PRIVATE GL_CHUNK_KERNEL=gl_chunk_${set})
    target_compile_options(chunk_${set} PRIVATE ${${set}_flags} -ffp-contract=fast)
    list(APPEND chunks $<TARGET_OBJECTS:chunk_${set}>)
endforeach()

file(GLOB_RECURSE sources CONFIGURE_DEPENDS
     base/*.c model/*.c backends/*.c methods/*.c solver/*.c studies/*.c files/*.c)
list(FILTER sources EXCLUDE REGEX "/chunk\\.c$")
set(libraries cjson csv archive expat lapack OpenMP::OpenMP_C m ${CMAKE_DL_LIBS})
add_library(objects OBJECT ${sources})
target_link_libraries(objects PRIVATE project_options ${libraries})

add_library(gridlasso SHARED $<TARGET_OBJECTS:objects> ${chunks})
add_library(gridlasso::gridlasso ALIAS gridlasso)
target_link_libraries(gridlasso PRIVATE $<BUILD_INTERFACE:project_options> ${libraries})
target_include_directories(gridlasso INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                           $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
if(NOT SKBUILD) # a wheel cannot hold the version's symbolic links
    set_target_properties(gridlasso PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION 0)
endif()

# The same code with its internals in reach, and the writers of results: for the command and tests.
file(GLOB sources CONFIGURE_DEPENDS results/*.c report/*.c)
add_library(internals STATIC $<TARGET_OBJECTS:objects> ${chunks} ${sources})
target_link_libraries(internals PUBLIC project_options ${libraries})

file(GLOB sources CONFIGURE_DEPENDS command/*.c)
add_executable(command ${sources})
target_link_libraries(command PRIVATE internals)
set_target_properties(command PROPERTIES OUTPUT_NAME gridlasso)

if(MPI_C_FOUND)
    add_library(gridlasso-mpi MODULE mpi/team.c)
    target_link_libraries(gridlasso-mpi PRIVATE project_options MPI::MPI_C)
endif()
message(STATUS "gridlasso: MPI module: ${MPI_C_FOUND}")
