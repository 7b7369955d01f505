#ifndef HYPERCIRCLE_EXTRACTION_MESH_COARSE_CELLS_H
#define HYPERCIRCLE_EXTRACTION_MESH_COARSE_CELLS_H

#include "mesh/mesh.h"

#include <deal.II/grid/cell_id.h>
#include <deal.II/grid/tria.h>

namespace hypercircle::internal
{
/// Refuses too few or too many levels between two grids.
void check_levels(unsigned levels);

/// The ancestors of the owned cells, a number of levels up. Their descendants may have several
/// owners.
class CoarseCells
{
public:
  /// Refuses a mesh that is not so many uniform refinements of another. Collective.
  template <int dim, int spacedim>
  CoarseCells(const dealii::Triangulation<dim, spacedim> &triangulation, const Mesh &mesh,
              unsigned levels);

  unsigned size() const { return members.size(); }
  /// Completes sums over the descendants of each coarse cell with those of other ranks. Collective.
  void sum(CellData &data) const;

  const unsigned n_descendants;
  std::vector<Indices> members;  ///< The owned descendants of each coarse cell.
  std::vector<double> diameters; ///< Of each coarse cell.
  std::vector<Part> parts;       ///< The distinct places of a cell in its ancestor.
  Indices part;                  ///< For each owned cell.

private:
  /// The material, and the cell's id.
  using Name = std::array<std::uint64_t, 1 + std::tuple_size_v<dealii::CellId::binary_type>>;

  Communicator ranks;
  /// The coarse cells that lack descendants here, by the rank at which their owners meet.
  std::map<unsigned, std::vector<std::pair<Name, unsigned>>> meetings;
};
} // namespace hypercircle::internal

#endif
