find_package(GTest REQUIRED CONFIG)

# Tests do little work of their own, so they are built for the speed of the compiler.
function(hypercircle_setup_test_target target)
  hypercircle_setup_own_target(${target})
  target_compile_options(${target} PRIVATE -O1)
  target_include_directories(${target} PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
  set_target_properties(${target} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
endfunction()

add_library(test_main OBJECT support/main.cc)
hypercircle_setup_test_target(test_main)
target_link_libraries(test_main GTest::gmock)

file(GLOB library_test_sources CONFIGURE_DEPENDS library/*.cc)
add_executable(library_tests ${library_test_sources} support/discrete.cc support/scenario.cc)
hypercircle_setup_test_target(library_tests)
target_link_libraries(library_tests test_main hypercircle_models)
