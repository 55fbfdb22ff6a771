# Finds a required library, and says which Debian package provides it if it is missing.
function(require_library target library header package)
    find_library(GRIDLASSO_${target}_LIBRARY ${library})
    find_path(GRIDLASSO_${target}_INCLUDE ${header})
    if(NOT GRIDLASSO_${target}_LIBRARY OR NOT GRIDLASSO_${target}_INCLUDE)
        message(FATAL_ERROR "lib${library} is missing. Run `make deps`, or on Debian and Ubuntu: "
                "apt-get install libcjson-dev libcsv-dev libarchive-dev libexpat1-dev zlib1g-dev liblapacke-dev "
                "(this one is ${package})")
    endif()
    add_library(gridlasso::${target} UNKNOWN IMPORTED)
    set_target_properties(gridlasso::${target} PROPERTIES IMPORTED_LOCATION ${GRIDLASSO_${target}_LIBRARY}
                          INTERFACE_INCLUDE_DIRECTORIES "${GRIDLASSO_${target}_INCLUDE}")
endfunction()

require_library(cjson cjson cjson/cJSON.h libcjson-dev)
require_library(csv csv csv.h libcsv-dev)
require_library(archive archive archive.h libarchive-dev)
require_library(expat expat expat.h libexpat1-dev)
require_library(zlib z zlib.h zlib1g-dev)
require_library(lapack lapack lapack.h liblapacke-dev)
find_package(OpenMP REQUIRED COMPONENTS C)
if(GRIDLASSO_MPI)
    find_package(MPI QUIET COMPONENTS C)
endif()
