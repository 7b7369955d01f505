cmake_minimum_required(VERSION 3.19)

# deal.II's flags are for its own compiler.
if(NOT CMAKE_CXX_COMPILER AND NOT DEFINED ENV{CXX})
  find_package(deal.II 9.4 QUIET HINTS ${DEAL_II_DIR} $ENV{DEAL_II_DIR})
  if(EXISTS "${DEAL_II_CXX_COMPILER}")
    set(CMAKE_CXX_COMPILER ${DEAL_II_CXX_COMPILER} CACHE FILEPATH "The C++ compiler")
  endif()
endif()

project(hypercircle VERSION 0.2.0 LANGUAGES C CXX
        DESCRIPTION "Error bounds and adaptive refinement for deal.II")

find_package(deal.II 9.4 REQUIRED HINTS ${DEAL_II_DIR} $ENV{DEAL_II_DIR})
find_package(Eigen3 3.3 REQUIRED NO_MODULE)

string(COMPARE EQUAL "${CMAKE_SOURCE_DIR}" "${PROJECT_SOURCE_DIR}" is_top_level)
set(lacking "")
foreach(feature MPI P4EST TRILINOS)
  if(NOT DEAL_II_WITH_${feature})
    list(APPEND lacking ${feature})
  endif()
endforeach()
# From 9.8 on, deal.II may have Trilinos with Tpetra alone.
if(DEAL_II_WITH_TRILINOS AND DEAL_II_VERSION VERSION_GREATER_EQUAL 9.8 AND NOT DEAL_II_TRILINOS_WITH_EPETRA)
  list(APPEND lacking "TRILINOS with Epetra")
endif()
if(DEAL_II_WITH_TRILINOS AND NOT DEAL_II_TRILINOS_WITH_ZOLTAN)
  list(APPEND lacking "TRILINOS with Zoltan")
endif()
list(JOIN lacking ", " lacking)
set(with_driver ${is_top_level})
if(is_top_level AND lacking)
  message(NOTICE "hypercircle: deal.II lacks ${lacking}, which only the driver needs.")
  set(with_driver OFF)
endif()
option(HYPERCIRCLE_BUILD_DRIVER "Build the program that runs parameter files" ${with_driver})
option(HYPERCIRCLE_BUILD_TESTS "Build the tests, the examples and the benchmarks" OFF)
option(HYPERCIRCLE_INSTALL "Add the rules to install and package" ${is_top_level})
option(HYPERCIRCLE_SANITIZE "Build with AddressSanitizer and UBSan" OFF)
option(HYPERCIRCLE_UNITY_BUILD "Compile the files of each folder together" ON)
option(HYPERCIRCLE_WERROR "Treat compiler warnings as errors" OFF)

if(is_top_level AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Release or Debug" FORCE)
endif()

if(lacking AND (HYPERCIRCLE_BUILD_DRIVER OR HYPERCIRCLE_BUILD_TESTS))
  message(FATAL_ERROR "The driver and the tests need deal.II with ${lacking}, unlike the one in "
                      "${DEAL_II_PATH}. Set DEAL_II_DIR to another, or turn them off.")
endif()

include(GNUInstallDirs)
include(source/package/hypercircle-functions.cmake)
hypercircle_get_flavor(flavor)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

# Gives a target deal.II's flags and ours. deal.II's come first, so that ours prevail.
# Without SHELL, CMake would drop one of ours that is among deal.II's.
function(hypercircle_setup_own_target target)
  deal_ii_setup_target(${target} ${flavor})
  # Passed on by a library, deal.II's flags would come last.
  set_target_properties(${target} PROPERTIES INTERFACE_COMPILE_OPTIONS "")
  # Debug information for deal.II's headers takes a third of the time to compile, and unrolling
  # every loop gains nothing here. Without optimisation the batched kernels are unusably slow.
  # The enclosures need infinities and the order of their operations, whatever flags the user gives.
  # In a unity build GCC takes source files for headers, and objects to their private types.
  target_compile_options(${target} PRIVATE -Wall -Wextra -Wno-missing-braces
    "SHELL:$<IF:$<CONFIG:Debug>,-Og -g1,-O2 -g0>"
    "$<$<CXX_COMPILER_ID:GNU>:-fno-unroll-all-loops;-fno-unroll-loops;-Wno-subobject-linkage>"
    -fno-fast-math -fmacro-prefix-map=${PROJECT_SOURCE_DIR}/=
    $<$<BOOL:${HYPERCIRCLE_WERROR}>:-Werror>)
  if(HYPERCIRCLE_SANITIZE)
    target_compile_options(${target} PRIVATE -fsanitize=address,undefined -fno-sanitize-recover=all)
    target_link_options(${target} PRIVATE -fsanitize=address,undefined)
  endif()
endfunction()

# Most of the time to compile a file goes into deal.II's headers, so each folder reads them once.
function(hypercircle_compile_by_folder target)
  set_target_properties(${target} PROPERTIES UNITY_BUILD ${HYPERCIRCLE_UNITY_BUILD}
                        UNITY_BUILD_MODE GROUP)
  get_target_property(sources ${target} SOURCES)
  foreach(source ${sources})
    string(REPLACE ${CMAKE_CURRENT_SOURCE_DIR}/ "" path ${source})
    string(REGEX MATCH "^driver/meshes/(input|shapes)|^driver/(meshes|models|solvers)|^[a-z]+" folder ${path})
    get_filename_component(folder ${folder} NAME)
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${folder})
  endforeach()
endfunction()

# The headers of deal.II that most files read. The lint does without precompiled headers, so it
# finds a file that forgets to include one of them.
set(common_headers <deal.II/base/mpi.h> <deal.II/base/parameter_handler.h>
    <deal.II/dofs/dof_accessor.h> <deal.II/dofs/dof_handler.h> <deal.II/fe/fe_values.h>
    <deal.II/fe/mapping_q1.h> <deal.II/grid/tria.h> <deal.II/lac/vector.h>)

add_subdirectory(source)
if(HYPERCIRCLE_INSTALL)
  add_subdirectory(source/package)
endif()
if(HYPERCIRCLE_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
