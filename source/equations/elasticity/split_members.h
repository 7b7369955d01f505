#ifndef HYPERCIRCLE_EQUATIONS_ELASTICITY_SPLIT_MEMBERS_H
#define HYPERCIRCLE_EQUATIONS_ELASTICITY_SPLIT_MEMBERS_H

#include "equations/elasticity/body.h"
#include "equations/elasticity/split_stresses.h"
#include "equations/elasticity/support_tractions.h"
#include "reconstruction/flux/flux_residuals.h"

namespace hypercircle::internal
{
/// What the patch problems on split tetrahedra read, for all cells that a rank has.
struct SplitInput
{
  /// @p traces are FluxColumn::traces. It refers to the other arguments. Collective.
  SplitInput(const Body &body, const std::vector<FluxColumn> &columns,
             const std::vector<CellData> &traces);

  /// The projection onto the tractions that a support takes on a face, or an empty matrix.
  Matrix supported_tractions(unsigned cell, const Link &link) const;

  /// The two cells of a face count its modes as one of them does, the first. This takes those modes
  /// to a cell's own.
  const Matrix &from_first_side(unsigned cell, unsigned face) const;

  /// The compliance of a batch of cells with this mean Jacobian, and the inverse of that.
  SplitStresses::Metric metric(const Batch &batch, const LaneMatrix &jacobian,
                               LaneMatrix &inverse) const;

  /// What depends on the corner at which a cell meets the vertex of a patch.
  struct Corner
  {
    Matrix gram_table;              ///< Of the traces of its sides, and then of the divergence.
    Matrix cell_product;            ///< With the hat.
    std::array<Matrix, 3> products; ///< The same on each side.
    std::vector<double> hat_values; ///< At the nodes of the solution.
  };

  const Mesh &mesh;
  const HdivSpace &space;
  const std::vector<FluxColumn> &columns;
  const std::shared_ptr<const SplitStresses> split;
  const PositionModes &positions;
  std::vector<Material::Pair> moduli; ///< Material::moduli_for_choice().
  /// For each row: half the jump of tau on the inner faces of each cell, and on a boundary face all
  /// of its misfit that no support takes.
  std::vector<CellData> shares;
  std::array<Corner, 4> corners;
  /// They take modes on the cell and on each face to their work on the nodal basis of the solution.
  Matrix cell_work;
  std::vector<Matrix> face_works;

private:
  void share_out(const std::vector<CellData> &traces, unsigned cell, const Link &link);

  const SupportTractions support_tractions;
  const Matrix identity;
  const std::vector<Matrix> transfers;
};

/// One cell of a patch. Its sides are the faces at the vertex, and their tractions are stored by
/// side, then by row, and then by mode as the first cell of the face counts them.
struct SplitMember
{
  static constexpr unsigned n_sides = 3;

  /// The face opposite the corner c has the number 3 - c.
  unsigned face(const unsigned side) const { return side < 3 - corner ? side : side + 1; }
  unsigned side(const unsigned face) const { return face < 3 - corner ? face : face - 1; }

  unsigned cell;
  unsigned corner;
  /// One row: the tractions that balance the member, less the hat times its shares.
  Matrix excess{};
  /// Multipliers on the sides take this matrix times themselves from the excess.
  Matrix response{};
};

/// Returns the members with their excess and their response, each in its least energy. With
/// @p forces, which act on the traces of each row on each cell, the members have no other load.
std::vector<SplitMember> solve_members(const SplitInput &input, const std::vector<CellData> *forces,
                                       std::vector<SplitMember> members);

/// Half the derivative of the energy by the traces, on each owned cell. The field has the @p traces
/// of each row and, if it @p is_loaded, the divergence that the patches ask for. Collective.
std::vector<CellData> energy_derivative(const SplitInput &input,
                                        const std::vector<CellData> &traces, bool is_loaded);
} // namespace hypercircle::internal

#endif
