#ifndef HYPERCIRCLE_EQUATIONS_ELASTICITY_POSITION_MODES_H
#define HYPERCIRCLE_EQUATIONS_ELASTICITY_POSITION_MODES_H

#include "mesh/mesh.h"
#include "reference/hdiv_space.h"

namespace hypercircle::internal
{
/// The position on a batch of cells, by its modes. They give the work of polynomial forces on rigid
/// motions without points. Positions count from the first corner of each cell.
class PositionModes
{
public:
  /// For forces and tractions in this space. It refers to its arguments.
  PositionModes(const Mesh &mesh, const HdivSpace &space);

  void reinit(const Batch &batch);

  /// @name Each writes the modes of one coordinate after the other
  /// @{
  void on_face(unsigned face, Lanes *out) const;
  void on_cell(Lanes *out) const;
  /// The modes of the derivative of the position, in HdivSpace::components.
  void derivative(unsigned direction, Lanes *out) const;
  /// The values at the nodes of the solution.
  void at_nodes(Lanes *out) const;
  /// @}

  LaneMatrix mean_jacobian() const;

  const Mesh &mesh;
  const HdivSpace &space;

private:
  /// Each takes the nodes of one geometry degree to the result of a member.
  struct Tables
  {
    std::vector<TensorProduct> faces, derivatives;
    TensorProduct cell, nodes;
  };

  void apply(const TensorProduct &table, Lanes *out) const;

  std::shared_ptr<const std::array<Tables, 2>> tables; ///< For straight and for curved cells.
  const Tables *current = nullptr;
  LaneVector nodes;
};

/// Takes a Jacobian to that of the map from the regular cell.
LaneMatrix from_regular(CellKind kind, const LaneMatrix &jacobian);
} // namespace hypercircle::internal

#endif
