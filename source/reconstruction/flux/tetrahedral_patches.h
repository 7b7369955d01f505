#ifndef HYPERCIRCLE_RECONSTRUCTION_FLUX_TETRAHEDRAL_PATCHES_H
#define HYPERCIRCLE_RECONSTRUCTION_FLUX_TETRAHEDRAL_PATCHES_H

#include "patch/patch_layout.h"
#include "reconstruction/flux/cell_operators.h"
#include "reconstruction/flux/flux_residuals.h"

namespace hypercircle::internal
{
/**
 * Solves the problems of patches of tetrahedra one at a time, in the mean metrics of their cells.
 * On an unstructured mesh hardly two such patches have one layout, so a PatchSystem would be
 * factored for each, and would use one lane. Here the lanes hold the cells or the faces of a patch.
 *
 * The unknowns are the traces of a field without jumps. Conjugate gradients keep the balance of
 * each cell, with one block for each face as the preconditioner. So only the balances form a
 * system, which has one unknown for each cell.
 */
class TetrahedralPatches
{
public:
  /// It refers to the operators. The @p neumann_modes are the places, among those of NeumannData,
  /// of the modes that FaceProduct::of_data acts on.
  TetrahedralPatches(CellOperators &operators, Indices neumann_modes);

  /// Whether the iteration is quick and accurate on such a patch.
  bool takes(const PatchLayout &layout) const;

  /// Adds the traces of the solution for each column to its result. The @p cells are the members of
  /// one patch, and the @p rows are those of FluxColumn::traces.
  void solve(const PatchLayout &layout, const Indices &cells, const FluxColumn *columns,
             const std::vector<CellData> &rows, std::vector<Contributions> &results) const;

private:
  class Patch;

  const CellOperators &operators;
  const Indices neumann_modes;
  /// A field is given by its traces, then the modes of its divergence, and then its bubbles.
  const unsigned n_traces, n_kept;
  unsigned n_fields = 0;
  /// The lower triangle of the mass matrix in these coordinates, with a column for each entry in
  /// the lower triangle of the weight.
  Matrix masses;
  /// @name Products with a hat, with a block of columns for each corner
  /// @{
  Matrix of_moments, of_trace, of_data;
  /// @}
};
} // namespace hypercircle::internal

#endif
