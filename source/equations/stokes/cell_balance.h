#ifndef HYPERCIRCLE_EQUATIONS_STOKES_CELL_BALANCE_H
#define HYPERCIRCLE_EQUATIONS_STOKES_CELL_BALANCE_H

#include "bounds/terms/two_point_scheme.h"
#include "equations/stokes/flow_space.h"

namespace hypercircle::internal
{
/**
 * Makes as much flow out of each cell as flows in, by bubbles on the open faces. Those are the
 * inner faces and the Neumann faces. The flow through the others is given. doc/stokes.md derives
 * the bounds.
 */
class CellBalance
{
public:
  /// The @p summaries are those of any row. It refers to the arguments. Collective.
  CellBalance(const FlowSpace &space, const ZeroedVector<CellSummary> &summaries);

  /// What flows out of each owned polynomial cell through its open faces.
  std::vector<double> outflows(const Velocity &v) const;

  /// Adds bubbles to @p v, until the bound for what its outflows leave of the @p given ones is
  /// @p negligible or no longer falls. Returns what they leave. Collective.
  std::vector<double> balance(Velocity &v, const std::vector<double> &given,
                              double negligible) const;

  /// At least the energy norm of a field that takes away outflows of at most these sizes, and has
  /// no other divergence. In a closed region the outflows must sum to zero. Collective.
  double bound_transport(std::vector<double> sizes, double negligible) const;

  /// At least the gradient on an owned cell of the bubbles that take back the flow of a velocity
  /// through the open faces, if that has at most this norm on each reference face.
  double bound_bubbles(const unsigned cell, const double trace) const
  {
    return slopes[cell] * trace;
  }

  /// At least the norm of the difference between the flows of @p v through a face of the true and
  /// of the polynomial cell, in the form of such a trace.
  double trace_of_shape(unsigned cell, const Velocity &v) const;

  std::string failure; ///< Why the bounds do not hold, or empty.

private:
  bool is_open(const Link &link) const { return !link.at_boundary() || boundary.is_neumann(link); }
  /// The integral of the bubble of a face times the normal.
  Coordinates bubble_flow(unsigned cell, unsigned face) const;

  /// For each face of each owned cell.
  using FaceNumbers = std::vector<std::array<double, 6>>;
  /// Sets `normals`, and returns the norms of the areas of the open faces per reference measure.
  FaceNumbers integrate_normals();
  /// At least the gradients of the bubbles.
  FaceNumbers measure_bubbles() const;
  /// Sets the `slopes` and the `halves`.
  void bound_costs(const FaceNumbers &areas);
  TwoPointScheme make_scheme(bool is_grounded) const;
  /// A bound for carrying each outflow along a chain of cells.
  double by_chains(const std::vector<double> &left) const;
  /// The values at the inner nodes of a face of the cell that carry the fluxes of the scheme.
  std::vector<double> face_values(unsigned cell, unsigned face, const TwoPointScheme &scheme,
                                  const std::vector<double> &potential) const;
  void add_bubbles(const TwoPointScheme &scheme, const std::vector<double> &potential,
                   Velocity &v) const;

  const FlowSpace &space;
  const Mesh &mesh;
  const Boundary &boundary;
  const ZeroedVector<CellSummary> &summaries;

  /// @name Of the reference face
  /// @{
  const std::vector<Indices> face_nodes;
  const std::vector<Matrix> restrictions;
  Matrix weights; ///< The integrals of its basis, as one row.
  Indices inner; ///< The nodes that are not on its rim. The bubble has their weights as its values.
  double mass = 0.; ///< The sum of the squared norms of its basis.
  /// @}

  /// For each direction: the integrals of the basis times the normal over the open faces.
  std::vector<CellData> normals;
  std::vector<double> slopes;  ///< bound_bubbles() for a trace of 1.
  std::vector<double> halves;  ///< What flows through the faces cost, as a TwoPointScheme takes it.
  std::vector<bool> is_closed; ///< For each region, whether it has no Neumann face.
  double chain_constant = 0.;
};

/// For each region, whether it has no Neumann face. Collective.
std::vector<bool> closed_regions(const Mesh &mesh, const Boundary &boundary);
} // namespace hypercircle::internal

#endif
