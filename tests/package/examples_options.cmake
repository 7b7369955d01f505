# The package test includes this file in the project of doc/examples. It gives the examples the
# warnings of our own code, and shortens their compilation.
function(set_options_of_examples)
  get_directory_property(targets BUILDSYSTEM_TARGETS)
  foreach(target ${targets})
    target_compile_options(${target} PRIVATE "SHELL:-Wall -Wextra -Wno-missing-braces -O1 -g0"
                           $<$<BOOL:$ENV{HYPERCIRCLE_WERROR}>:-Werror>)
  endforeach()
  target_precompile_headers(serial PRIVATE <hypercircle/hypercircle.h> <deal.II/numerics/vector_tools.h>
                            <deal.II/grid/grid_generator.h> <deal.II/lac/solver_cg.h>)
  list(REMOVE_ITEM targets serial)
  foreach(target ${targets})
    target_precompile_headers(${target} REUSE_FROM serial)
  endforeach()
endfunction()
cmake_language(DEFER CALL set_options_of_examples)
