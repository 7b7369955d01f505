cmake_minimum_required(VERSION 3.18)

find_program(CCACHE_PROGRAM ccache)
if(CCACHE_PROGRAM AND NOT DEFINED CMAKE_CXX_COMPILER_LAUNCHER)
  set(CMAKE_CXX_COMPILER_LAUNCHER ${CCACHE_PROGRAM})
endif()

project(hypercircle VERSION 0.1.0 LANGUAGES C CXX)

string(COMPARE EQUAL "${CMAKE_SOURCE_DIR}" "${PROJECT_SOURCE_DIR}" is_top_level)
option(HYPERCIRCLE_BUILD_DRIVER "Build the program that runs parameter files" ${is_top_level})
option(HYPERCIRCLE_BUILD_TESTS "Build the tests, the examples and the benchmarks" ${is_top_level})
option(HYPERCIRCLE_WERROR "Treat compiler warnings as errors" OFF)

if(is_top_level AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Release or Debug" FORCE)
endif()

find_package(deal.II 9.4 REQUIRED HINTS ${DEAL_II_DIR} $ENV{DEAL_II_DIR})
foreach(feature MPI P4EST TRILINOS)
  if(NOT DEAL_II_WITH_${feature})
    message(FATAL_ERROR "hypercircle needs deal.II with ${feature}. The one in ${DEAL_II_PATH} "
                        "lacks it; set DEAL_II_DIR to another.")
  endif()
endforeach()
find_package(Eigen3 3.3 REQUIRED NO_MODULE)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

# Gives a target deal.II's flags and ours. deal.II's come first, so that ours prevail.
function(hypercircle_setup_target target)
  deal_ii_setup_target(${target})
  # Debug information for deal.II's headers takes a third of the time to compile, and unrolling
  # every loop gains nothing here. Without optimisation the batched kernels are unusably slow.
  target_compile_options(${target} PRIVATE -Wall -Wextra -Wno-missing-braces
    "$<IF:$<CONFIG:Debug>,-O1;-g1,-O2;-g0>"
    "$<$<CXX_COMPILER_ID:GNU>:-fno-unroll-all-loops;-fno-unroll-loops>"
    $<$<BOOL:${HYPERCIRCLE_WERROR}>:-Werror>)
endfunction()

add_subdirectory(source)
if(HYPERCIRCLE_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
