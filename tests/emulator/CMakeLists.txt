# cuda-emulated: the CUDA backend's own sources, compiled for the host against a stand-in.
add_library(emulator OBJECT interpreted.cpp libraries.cpp memory.cpp stream.cpp threads.cpp
            ptx/arithmetic.cpp ptx/flow.cpp ptx/parse.cpp ptx/warp.cpp)
target_include_directories(emulator BEFORE PUBLIC include .)
target_include_directories(emulator SYSTEM PUBLIC ${toolkit_headers} ${toolkit_headers}/cccl)
target_compile_definitions(emulator PUBLIC THRUST_DEVICE_SYSTEM=THRUST_DEVICE_SYSTEM_CPP)
target_compile_options(emulator PUBLIC $<$<COMPILE_LANGUAGE:CXX>:-Wno-unknown-pragmas>)
target_link_libraries(emulator PUBLIC gridlasso-options gridlasso::lapack ${CMAKE_DL_LIBS})

set_source_files_properties(${cuda_sources} PROPERTIES LANGUAGE CXX)
add_library(gridlasso-cuda-emulated MODULE ${cuda_sources} ${PROJECT_SOURCE_DIR}/src/base/base.c)
target_compile_definitions(gridlasso-cuda-emulated PRIVATE GL_BACKEND_NAME="cuda-emulated")
target_link_libraries(gridlasso-cuda-emulated PRIVATE emulator)
target_link_options(gridlasso-cuda-emulated PRIVATE ${module_link_options})
target_compile_options(gridlasso-cuda-emulated PRIVATE ${OpenMP_C_FLAGS})
target_link_libraries(gridlasso-cuda-emulated PRIVATE OpenMP::OpenMP_C)

# What nvcc makes of the response kernels, for the interpreter: for a card with fast FP64 and for one
# with slow. The line numbers tell it the phases.
if(TARGET gridlasso-cuda)
    foreach(architecture 80 86)
        set(ptx ${PROJECT_BINARY_DIR}/response-${architecture}.ptx)
        add_custom_command(OUTPUT ${ptx} DEPFILE ${ptx}.d
            COMMAND ${CMAKE_CUDA_COMPILER} -std=c++17 -O3 -arch=sm_${architecture} -ptx -lineinfo
                    -MD -MF ${ptx}.d -I${PROJECT_SOURCE_DIR}/include -I${PROJECT_SOURCE_DIR}/kernels
                    -I${PROJECT_SOURCE_DIR}/src -o ${ptx} ${PROJECT_SOURCE_DIR}/kernels/cuda/respond.cu)
        list(APPEND ptx_files ${ptx})
    endforeach()
    add_custom_target(response-ptx ALL DEPENDS ${ptx_files})
endif()
