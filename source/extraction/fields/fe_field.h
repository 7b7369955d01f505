#ifndef HYPERCIRCLE_EXTRACTION_FIELDS_FE_FIELD_H
#define HYPERCIRCLE_EXTRACTION_FIELDS_FE_FIELD_H

#include "mesh/mesh.h"

namespace hypercircle::internal
{
enum class ElementFamily : std::uint8_t
{
  lagrange,
  nonconforming, ///< Of lowest order, like the next.
  mixed,         ///< The physical flux -a grad u, and then u.
  discontinuous,
  other,
  nothing,
  dominating_nothing
};

/// A finite element function on a Mesh. A mesh can carry any number of them.
struct FEField
{
  FEField() = default;
  /// Zeros on the first cells, which have these degrees. The spaces are nodal.
  FEField(const Mesh &mesh, const unsigned n_rows, Degrees of_cells, ByDegree<Space> nodal,
          const unsigned n_components = 1)
      : spaces(std::move(nodal)), degrees(std::move(of_cells)), n_components(n_components),
        values(mesh.make_data(n_rows, degrees,
                              [&](const unsigned k) { return n_components * spaces[k].size(); }))
  {
  }

  const Space &space(const unsigned cell) const { return spaces[degrees[cell]]; }

  bool is_continuous() const { return family == ElementFamily::lagrange; }

  /// Extends the field to all cells that the mesh now has. Collective.
  void update_ghost_values(const Mesh &mesh)
  {
    if (mesh.ranks.size() == 1)
      return;
    mesh.import(degrees);
    for (unsigned cell = values.n_rows(); cell < mesh.n_cells(); ++cell)
      values.append(n_components * space(cell).size());
    mesh.import(values);
  }

  void scale(const double factor)
  {
    values.update(factor, 0., values);
    largest_value *= factor;
  }

  ByDegree<Space> spaces;
  Degrees degrees;
  unsigned n_components = 1;
  CellData values; ///< At the nodes, one component after the other.

  /// @name Of a field that comes from deal.II
  /// @{
  ElementFamily family = ElementFamily::lagrange;
  bool has_several_elements = false; ///< Neighbours then need not share their DoFs.
  double largest_value = 0.;         ///< In size, on all ranks.
  /// @}
};

/// The same function on the owned cells, in the nodal spaces of one degree more.
FEField raise_degree(const Mesh &mesh, const FEField &field);
} // namespace hypercircle::internal

#endif
