include(CheckLanguage)
check_language(CUDA)
if(NOT CMAKE_CUDA_COMPILER)
    unset(CMAKE_CUDA_COMPILER CACHE) # look again next time
    message(STATUS "gridlasso: no nvcc, so no CUDA module")
    return()
endif()

# Each architecture takes about a minute to compile. A package gets machine code for every
# generation, which also runs on its later minor versions, and PTX of the newest for cards to come.
# Any other build gets the cards that are present or, without one, the oldest architecture with PTX.
if(NOT CMAKE_CUDA_ARCHITECTURES AND NOT DEFINED ENV{CUDAARCHS})
    set(oldest 75)
    execute_process(COMMAND ${CMAKE_CUDA_COMPILER} --list-gpu-code OUTPUT_VARIABLE known)
    string(REGEX MATCHALL "[0-9]+" known "${known}")
    list(SORT known COMPARE NATURAL)
    if(GRIDLASSO_PACKAGE)
        list(POP_BACK known newest)
        list(FILTER known INCLUDE REGEX "^(75|86|89|[89]0|[1-9][0-9]0)$")
        list(TRANSFORM known APPEND -real)
        set(chosen ${known} ${newest})
    else()
        execute_process(COMMAND nvidia-smi --query-gpu=compute_cap --format=csv,noheader
                        OUTPUT_VARIABLE cards ERROR_QUIET TIMEOUT 20)
        string(REGEX MATCHALL "[0-9]+\\.[0-9]" cards "${cards}")
        string(REPLACE "." "" cards "${cards}")
        set(chosen "")
        foreach(architecture IN LISTS known)
            if(architecture IN_LIST cards AND architecture GREATER_EQUAL oldest)
                list(APPEND chosen ${architecture})
            endif()
        endforeach()
        if(NOT chosen)
            set(chosen ${oldest})
        endif()
    endif()
    # Not cached, so that the next configuration looks again.
    set(CMAKE_CUDA_ARCHITECTURES ${chosen})
endif()
enable_language(CXX CUDA)
find_package(CUDAToolkit QUIET)
if(NOT TARGET CUDA::cusolver OR CUDAToolkit_VERSION VERSION_LESS 12)
    message(WARNING "gridlasso: the CUDA module needs CUDA 12 or later with cuSOLVER")
    return()
endif()

# These also serve the emulated module in tests/emulator.
list(GET CUDAToolkit_INCLUDE_DIRS 0 toolkit_headers)
file(GLOB cuda_sources CONFIGURE_DEPENDS kernels/cuda/*.cu src/backends/cuda/*.cu)
file(CONFIGURE OUTPUT module.map CONTENT "{ global: gridlasso_*; *response_kernel*; local: *; };")
set(module_link_options LINKER:--version-script=${PROJECT_BINARY_DIR}/module.map)
if(GRIDLASSO_SANITIZE) # the real driver does not run under AddressSanitizer
    return()
endif()

message(STATUS "gridlasso: CUDA module for ${CMAKE_CUDA_ARCHITECTURES}")

# What compiles as the module's sources do. The tests build some of them again.
function(add_cuda_objects name)
    add_library(${name} OBJECT ${ARGN})
    set_target_properties(${name} PROPERTIES CUDA_STANDARD 17 CUDA_VISIBILITY_PRESET hidden)
    target_compile_definitions(${name} PRIVATE GL_BACKEND_NAME="cuda")
    target_compile_options(${name} PRIVATE "$<$<COMPILE_LANGUAGE:CUDA>:--threads=2;-Xcompiler=${OpenMP_C_FLAGS}>"
        "$<$<AND:$<COMPILE_LANGUAGE:CUDA>,$<BOOL:${GRIDLASSO_WERROR}>>:--Werror=all-warnings>")
    target_link_libraries(${name} PRIVATE gridlasso-options)
endfunction()

set(thrust_sources ${PROJECT_SOURCE_DIR}/src/backends/cuda/choice.cu ${PROJECT_SOURCE_DIR}/src/backends/cuda/awake.cu)
set(plain_sources ${cuda_sources})
list(REMOVE_ITEM plain_sources ${thrust_sources})
add_cuda_objects(gridlasso-cuda-plain ${plain_sources} src/base/base.c)
add_cuda_objects(gridlasso-cuda-thrust ${thrust_sources})
add_library(gridlasso-cuda MODULE $<TARGET_OBJECTS:gridlasso-cuda-plain> $<TARGET_OBJECTS:gridlasso-cuda-thrust>)
set_target_properties(gridlasso-cuda PROPERTIES LINKER_LANGUAGE CUDA)
target_link_libraries(gridlasso-cuda PRIVATE gridlasso-options CUDA::cusolver CUDA::cudart_static
                      OpenMP::OpenMP_C ${CMAKE_DL_LIBS})
# A state that the device advances is to have the bits that the host gives it.
set_source_files_properties(kernels/cuda/schedules.cu PROPERTIES COMPILE_OPTIONS --fmad=false)
target_link_options(gridlasso-cuda PRIVATE ${module_link_options} LINKER:--no-undefined)
