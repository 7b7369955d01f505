#ifndef HYPERCIRCLE_ADAPT_CONFORMING_MAPPING_H
#define HYPERCIRCLE_ADAPT_CONFORMING_MAPPING_H

#include <deal.II/fe/mapping.h>
#include <deal.II/grid/tria.h>

#include <memory>

namespace hypercircle
{
/**
 * A MappingQ of this degree that leaves no gaps at hanging nodes.
 *
 * MappingQ puts a fine face on the manifold, and the coarse face beside it on a polynomial, so the
 * two differ where the manifold is curved. The mapped cells then form no domain, which adds to the
 * error. This mapping puts the fine faces and edges on the coarse ones. Use it for the solve too,
 * and make a new one after each refinement.
 *
 * On triangles and tetrahedra it is a MappingFE that, unlike deal.II's own, takes a cell whose
 * edges have several manifolds. It closes no gaps at hanging nodes there.
 */
template <int dim>
std::unique_ptr<dealii::Mapping<dim>>
conforming_mapping(const dealii::Triangulation<dim> &triangulation, unsigned int degree);
} // namespace hypercircle

#endif
