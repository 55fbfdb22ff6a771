add_subdirectory(fuzz)
if(GRIDLASSO_FUZZ)
    return()
endif()

enable_language(CXX)
if(toolkit_headers)
    add_subdirectory(emulator)
endif()

find_package(GTest CONFIG QUIET)
if(NOT GTest_FOUND)
    message(STATUS "gridlasso: no GoogleTest, so no tests; `make test` installs it")
    return()
endif()
include(GoogleTest)

# The tests themselves are not optimised, so that they compile quickly.
function(add_suite name)
    add_executable(${name} ${ARGN})
    target_include_directories(${name} PRIVATE .)
    target_compile_options(${name} PRIVATE -O0)
    target_compile_definitions(${name} PRIVATE TEST_FOLDER="${CMAKE_CURRENT_SOURCE_DIR}")
    target_link_libraries(${name} PRIVATE GTest::gmock GTest::gtest_main)
    gtest_discover_tests(${name} DISCOVERY_MODE PRE_TEST NO_PRETTY_VALUES PROPERTIES TIMEOUT 1200)
endfunction()

file(GLOB sources CONFIGURE_DEPENDS support/*.cpp library/*.cpp files/*.cpp)
add_suite(unit-tests ${sources} cuda/backend_test.cpp)
target_link_libraries(unit-tests PRIVATE gridlasso-internals)
target_link_options(unit-tests PRIVATE LINKER:--wrap=calloc,--wrap=reallocarray,--wrap=posix_memalign)

if(TARGET emulator)
    add_suite(emulator-tests cuda/interpreter_test.cpp cuda/planted_faults_test.cpp)
    target_link_libraries(emulator-tests PRIVATE emulator)
endif()

if(TARGET gridlasso-cuda)
    # Thrust's and CUB's own dispatch, which goes by the architectures that it was compiled for.
    add_cuda_objects(thrust-for-many-cards ${thrust_sources})
    set(cards 75-virtual 80-virtual 90-virtual)
    if(CUDAToolkit_VERSION VERSION_GREATER_EQUAL 12.8)
        list(APPEND cards 120-virtual)
    endif()
    set_target_properties(thrust-for-many-cards PROPERTIES CUDA_ARCHITECTURES "${cards}")
    add_suite(dispatch-tests cuda/dispatch_test.cpp cuda/stub_runtime.cpp
              $<TARGET_OBJECTS:gridlasso-cuda-plain> $<TARGET_OBJECTS:thrust-for-many-cards>)
    set_target_properties(dispatch-tests PROPERTIES CUDA_RUNTIME_LIBRARY None LINKER_LANGUAGE CXX)
    target_include_directories(dispatch-tests SYSTEM PRIVATE ${toolkit_headers})
    target_link_libraries(dispatch-tests PRIVATE gridlasso-options OpenMP::OpenMP_C ${CMAKE_DL_LIBS})

    add_test(NAME CudaModule.DefaultKernelDoesNotSpill
             COMMAND ${PROJECT_SOURCE_DIR}/scripts/kernel-resources)
    set_tests_properties(CudaModule.DefaultKernelDoesNotSpill PROPERTIES
                         ENVIRONMENT NVCC=${CMAKE_CUDA_COMPILER})
    # The conformance suite again, with nvcc's own code for the response kernels.
    foreach(architecture 80 86)
        add_test(NAME CudaModule.InterpretedPtxConforms/sm_${architecture} COMMAND unit-tests
                 --gtest_filter=CudaBackend.Interprets*:*Conformance*/cuda_emulated:*Properties.The*/cuda_emulated:*Limits.Agree*/cuda_emulated:*Homes.*/cuda_emulated)
        set_tests_properties(CudaModule.InterpretedPtxConforms/sm_${architecture} PROPERTIES COST 100
                             ENVIRONMENT GRIDLASSO_PTX=${PROJECT_BINARY_DIR}/response-${architecture}.ptx)
    endforeach()
endif()

# The command, the Python package and the installation, as users meet them. A sanitized build takes
# the first group only, and borrows the plain build's Python.
set(suites command files meter_files inspect)
if(NOT GRIDLASSO_SANITIZE)
    list(APPEND suites resources figures formats modules tables homes networks pandapower holding labels dispatch fewest feeders mpi report python python_arguments pandas examples gpu_check install manual peer build promises)
endif()
string(REGEX REPLACE "-sanitize$" "" tools ${PROJECT_BINARY_DIR})
foreach(suite IN LISTS suites)
    add_test(NAME User.${suite} WORKING_DIRECTORY ${PROJECT_SOURCE_DIR}
             COMMAND ${tools}/venv/bin/python -B -m pytest -q tests/user/test_${suite}.py)
    set_tests_properties(User.${suite} PROPERTIES TIMEOUT 1800 COST 100 SKIP_RETURN_CODE 77
                         ENVIRONMENT GRIDLASSO_BUILD=${PROJECT_BINARY_DIR})
endforeach()

# For the linters. User.promises compiles them against each released header.
file(GLOB programs CONFIGURE_DEPENDS released/*.c)
add_library(released-program OBJECT EXCLUDE_FROM_ALL ${programs})
target_include_directories(released-program PRIVATE ${PROJECT_SOURCE_DIR}/include)
