#ifndef HYPERCIRCLE_RECONSTRUCTION_FACE_FLUXES_H
#define HYPERCIRCLE_RECONSTRUCTION_FACE_FLUXES_H

#include "integration/rules/cell_rules.h"
#include "patch/norms.h"
#include "patch/patches.h"
#include "reconstruction/polynomial_fit.h"
#include "reference/hdiv_space.h"

namespace hypercircle::internal
{
/**
 * Approximations of a grad u . n on the faces of the owned cells, as the traces of RT_p. They come
 * from a projection on the cell, since a coefficient that jumps is ambiguous on the face itself.
 * All members are collective.
 */
class FaceFluxes
{
public:
  /// Zeros, for a caller that fills in the traces and the coefficients.
  explicit FaceFluxes(const Mesh &mesh);
  /// The one-sided fluxes of u_h or, if a fit is given, of that.
  FaceFluxes(CellRules &rules, const PolynomialFit *fit);

  /// An inner face, or a subface of one, as an owned cell sees it.
  struct Jump
  {
    unsigned cell;
    const Link &link;
    unsigned fine_cell; ///< The cell itself, unless the neighbour is finer.
    unsigned fine_face;
    unsigned degree; ///< The higher of the two.
    /// The sum of the outward fluxes of both sides, as modes of that degree on the finer face.
    const std::vector<double> &modes;
  };
  void for_each_jump(const std::function<void(const Jump &)> &visit);

  /// Takes the mean of both sides. Between materials, the side with the smaller coefficient counts
  /// more.
  void average_on_faces();

  /// Adds the field of degree 1 that takes the flux at each vertex to its mean there.
  void average_at_vertices(const Patches &patches);

  const HdivSpace &space(const unsigned cell) const { return spaces[mesh.cells[cell].degree]; }

  ByDegree<HdivSpace> spaces;
  ByDegree<ByDegree<Indices>> places; ///< Of a face's modes, by the higher and the lower degree.
  CellData traces;
  CellData fluxes;       ///< The projections themselves, unless a fit is given.
  CellData coefficients; ///< The least eigenvalue of a on each cell.
  ZeroedVector<RoundedNorm> norms;

private:
  const Mesh &mesh;
  ByDegree<std::vector<Matrix>> transfers;
};
} // namespace hypercircle::internal

#endif
