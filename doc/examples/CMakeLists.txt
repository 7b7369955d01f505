# A project of its own: copy this directory, and point CMAKE_PREFIX_PATH to hypercircle.
cmake_minimum_required(VERSION 3.19)
set(CMAKE_BUILD_TYPE Release CACHE STRING "Release or Debug")
project(hypercircle_examples LANGUAGES C CXX)

find_package(hypercircle 0.1 REQUIRED)

foreach(name serial quantity parallel elasticity stokes heat conductivity interior_penalty)
  add_executable(${name} ${name}.cc)
  deal_ii_setup_target(${name})
  target_link_libraries(${name} hypercircle::hypercircle)
endforeach()

hypercircle_add_plugin(plugin plugin.cc)
