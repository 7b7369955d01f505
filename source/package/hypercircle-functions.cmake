# Sets a variable to the flavour of deal.II that goes with CMAKE_BUILD_TYPE: DEBUG or RELEASE.
function(hypercircle_get_flavor variable)
  string(TOUPPER "${CMAKE_BUILD_TYPE}" type)
  if(DEAL_II_BUILD_TYPE MATCHES "Debug" AND (type STREQUAL "DEBUG" OR NOT DEAL_II_BUILD_TYPE MATCHES "Release"))
    set(${variable} DEBUG PARENT_SCOPE)
  else()
    set(${variable} RELEASE PARENT_SCOPE)
  endif()
endfunction()

# Builds NAME.so from the sources that follow, for the entry Plugins of a parameter file.
function(hypercircle_add_plugin name)
  add_library(${name} MODULE ${ARGN})
  set_target_properties(${name} PROPERTIES PREFIX "")
  hypercircle_get_flavor(flavor)
  deal_ii_setup_target(${name} ${flavor})
  target_link_libraries(${name} hypercircle::hypercircle)
endfunction()
