#ifndef HYPERCIRCLE_CORE_FEATURE_NAMES_H
#define HYPERCIRCLE_CORE_FEATURE_NAMES_H

#include <hypercircle/core/features.h>

#include <array>
#include <utility>

namespace hypercircle::internal
{
/// Each feature in the words of a refusal, and of the table in doc/estimators.md.
constexpr std::array<std::pair<Features, const char *>, 33> feature_names = {
    {{Features::flux_problem, "equations other than diffusion"},
     {Features::linear_elasticity, "a LinearElasticity"},
     {Features::stokes, "Stokes' equations"},
     {Features::unsuited_to_stokes, "Stokes' equations with a velocity of degree 1, with "
                                    "FE_Nothing, or with hanging nodes of triangles"},
     {Features::flux_with_source, "a FluxProblem with a source"},
     {Features::chosen_components, "a choice of components beside a flux"},
     {Features::stored_flux, "a flux that is stored at quadrature points"},
     {Features::tensor_coefficient, "a tensor coefficient"},
     {Features::reaction, "a reaction term"},
     {Features::neumann_faces, "Neumann faces"},
     {Features::robin_faces, "Robin conditions"},
     {Features::convection, "convection"},
     {Features::old_solutions, "a time step"},
     {Features::old_flux, "a time step with the flux of an old solution"},
     {Features::periodic_faces, "periodic faces"},
     {Features::rotated_periodic_faces, "periodic faces that are rotated"},
     {Features::rotated_rows,
      "a vector equation on rotated periodic faces, which would mix its rows"},
     {Features::discontinuous_element, "diffusion with discontinuous elements"},
     {Features::nonconforming_element, "a nonconforming element of lowest order"},
     {Features::curved_p1nc, "FE_P1NC with a mapping of a degree above 1"},
     {Features::mixed_element, "a Raviart-Thomas element of lowest order"},
     {Features::other_element, "diffusion with other elements"},
     {Features::flux_of_any_element,
      "a flux of elements that are not continuous Lagrange elements"},
     {Features::higher_degree, "degrees above 1"},
     {Features::several_degrees, "several degrees on one mesh"},
     {Features::fe_nothing, "FE_Nothing"},
     {Features::quadrilaterals, "quadrilaterals"},
     {Features::hexahedra, "hexahedra"},
     {Features::triangles, "triangles"},
     {Features::tetrahedra, "tetrahedra"},
     {Features::hanging_nodes, "hanging nodes of quadrilaterals and hexahedra"},
     {Features::hanging_triangles, "hanging nodes of triangles"},
     {Features::fully_distributed, "a parallel::fullydistributed::Triangulation"}}};
} // namespace hypercircle::internal

#endif
