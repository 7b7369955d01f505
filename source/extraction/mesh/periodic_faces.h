#ifndef HYPERCIRCLE_EXTRACTION_MESH_PERIODIC_FACES_H
#define HYPERCIRCLE_EXTRACTION_MESH_PERIODIC_FACES_H

#include "core/parallel/communicator.h"
#include "reference/cell_kind.h"

#include <deal.II/grid/tria.h>

#include <optional>

namespace hypercircle::internal
{
/// For each corner of a face, the corner of another face that it meets.
using CornerMatch = std::array<unsigned, 4>;

/// How two periodic faces of one level meet, if a translation brings their cells side by side.
template <int dim>
std::optional<CornerMatch>
match_by_translation(const typename dealii::Triangulation<dim>::cell_iterator &cell, unsigned face,
                     const typename dealii::Triangulation<dim>::cell_iterator &other,
                     unsigned other_face);

/// Whether this rank knows periodic faces for which none does.
template <int dim>
bool has_rotated_faces(const dealii::Triangulation<dim> &triangulation);

/// Refuses the periodic triangles and tetrahedra whose neighbours deal.II does not find.
/// Collective.
template <int dim>
void check_periodic_simplices(const Communicator &ranks,
                              const dealii::Triangulation<dim> &triangulation);

/// For each vertex, one of those that the triangulation's periodicity makes one with it.
template <int dim>
std::vector<unsigned> coinciding_vertices(const dealii::Triangulation<dim> &triangulation);
} // namespace hypercircle::internal

#endif
