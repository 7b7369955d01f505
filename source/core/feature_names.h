#ifndef HYPERCIRCLE_CORE_FEATURE_NAMES_H
#define HYPERCIRCLE_CORE_FEATURE_NAMES_H

#include <hypercircle/core/features.h>

#include <array>
#include <utility>

namespace hypercircle::internal
{
/// Each feature in the words of a refusal, and of the table in doc/estimators.md.
constexpr std::array<std::pair<Features, const char *>, 19> feature_names = {
    {{Features::flux_problem, "equations other than diffusion"},
     {Features::stored_flux, "a flux that is stored at quadrature points"},
     {Features::tensor_coefficient, "a tensor coefficient"},
     {Features::reaction, "a reaction term"},
     {Features::neumann_faces, "Neumann faces"},
     {Features::periodic_faces, "periodic faces"},
     {Features::nonconforming_element, "a nonconforming element of lowest order"},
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
     {Features::hanging_triangles, "hanging nodes of triangles"}}};
} // namespace hypercircle::internal

#endif
