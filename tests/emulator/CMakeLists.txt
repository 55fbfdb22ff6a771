# cuda-emulated: the CUDA backend's own sources, compiled for the host against a stand-in.
require_library(blas blas cblas.h libblas-dev)
add_library(emulator OBJECT libraries.cpp memory.cpp stream.cpp threads.cpp)
target_include_directories(emulator BEFORE PUBLIC include)
target_include_directories(emulator SYSTEM PUBLIC ${toolkit_headers} ${toolkit_headers}/cccl)
target_compile_definitions(emulator PUBLIC THRUST_DEVICE_SYSTEM=THRUST_DEVICE_SYSTEM_CPP)
target_compile_options(emulator PUBLIC $<$<COMPILE_LANGUAGE:CXX>:-Wno-unknown-pragmas>)
target_link_libraries(emulator PUBLIC project_options lapack blas)

set_source_files_properties(${cuda_sources} PROPERTIES LANGUAGE CXX)
add_library(gridlasso-cuda-emulated MODULE ${cuda_sources} ${PROJECT_SOURCE_DIR}/src/base/base.c)
target_compile_definitions(gridlasso-cuda-emulated PRIVATE GL_BACKEND_NAME="cuda-emulated")
target_link_libraries(gridlasso-cuda-emulated PRIVATE emulator)
target_link_options(gridlasso-cuda-emulated PRIVATE ${module_link_options})
