set(library_folders core algebra reference mesh extraction integration patch reconstruction
                    bounds equations recovery equilibration implicit residual goal adapt time)
list(TRANSFORM library_folders APPEND /*.cc OUTPUT_VARIABLE patterns)
file(GLOB_RECURSE library_sources CONFIGURE_DEPENDS ${patterns})

# core/build_check.h tells these headers from any others by their digest.
file(GLOB_RECURSE public_headers CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/include/*.h)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${public_headers})
set(digest "")
foreach(header ${public_headers})
  file(READ ${header} text)
  string(SHA1 digest "${digest}${text}")
endforeach()
string(SUBSTRING ${digest} 0 8 digest)
file(CONFIGURE OUTPUT ${PROJECT_BINARY_DIR}/include/hypercircle/core/headers_digest.h
     CONTENT "#define HYPERCIRCLE_HEADERS_DIGEST x${digest}\n")

# The library is shared, because a linker drops self-registering objects from an archive.
add_library(hypercircle SHARED ${library_sources})
add_library(hypercircle::hypercircle ALIAS hypercircle)
hypercircle_setup_own_target(hypercircle)
hypercircle_compile_by_folder(hypercircle)
target_precompile_headers(hypercircle PRIVATE ${common_headers})
target_include_directories(hypercircle PUBLIC ${PROJECT_SOURCE_DIR}/include ${PROJECT_BINARY_DIR}/include
                           PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
target_include_directories(hypercircle SYSTEM PRIVATE
                           $<TARGET_PROPERTY:Eigen3::Eigen,INTERFACE_INCLUDE_DIRECTORIES>)
target_include_directories(hypercircle SYSTEM INTERFACE ${DEAL_II_INCLUDE_DIRS})
target_compile_features(hypercircle PUBLIC cxx_std_17)
target_compile_options(hypercircle PRIVATE -ffp-contract=fast -fno-math-errno
                       -fno-semantic-interposition)
# Programs and plugins are compiled again for each release.
set_target_properties(hypercircle PROPERTIES VERSION ${PROJECT_VERSION}
                      SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR}
                      LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
# As with deal.II's own libraries, both flavours can be installed side by side.
if(flavor STREQUAL "DEBUG")
  set(flavor_suffix .g)
endif()
set_target_properties(hypercircle PROPERTIES OUTPUT_NAME hypercircle${flavor_suffix})

if(NOT HYPERCIRCLE_BUILD_DRIVER AND NOT HYPERCIRCLE_BUILD_TESTS)
  return()
endif()

# The driver is an archive, so that the tests can call it and its solvers.
file(GLOB_RECURSE driver_sources CONFIGURE_DEPENDS driver/*.cc)
list(FILTER driver_sources EXCLUDE REGEX "/main\\.cc$")
add_library(hypercircle_driver STATIC ${driver_sources})
hypercircle_setup_own_target(hypercircle_driver)
hypercircle_compile_by_folder(hypercircle_driver)
find_package(ZLIB REQUIRED)
find_package(ICU REQUIRED COMPONENTS uc i18n)
find_package(nanoflann REQUIRED)
find_package(PNG REQUIRED)
target_include_directories(hypercircle_driver PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_include_directories(hypercircle_driver SYSTEM PUBLIC
                           $<TARGET_PROPERTY:Eigen3::Eigen,INTERFACE_INCLUDE_DIRECTORIES>)
target_link_libraries(hypercircle_driver hypercircle ICU::uc ICU::i18n nanoflann::nanoflann PNG::PNG
                      ZLIB::ZLIB ${CMAKE_DL_LIBS})
target_precompile_headers(hypercircle_driver PRIVATE ${common_headers} <deal.II/grid/grid_tools.h>
                          <deal.II/distributed/tria.h> <deal.II/lac/affine_constraints.h>)
target_compile_definitions(hypercircle_driver PUBLIC HYPERCIRCLE_VERSION="${PROJECT_VERSION}")

add_executable(hypercircle_program driver/main.cc)
hypercircle_setup_own_target(hypercircle_program)
target_link_libraries(hypercircle_program hypercircle_driver)
target_precompile_headers(hypercircle_program REUSE_FROM hypercircle_driver)
set_target_properties(hypercircle_program PROPERTIES OUTPUT_NAME hypercircle${flavor_suffix})
