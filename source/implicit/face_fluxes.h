#ifndef HYPERCIRCLE_IMPLICIT_FACE_FLUXES_H
#define HYPERCIRCLE_IMPLICIT_FACE_FLUXES_H

#include "patch/ladder.h"
#include "patch/norms.h"
#include "patch/polynomial_fit.h"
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
  /// The one-sided fluxes of u_h or, if a fit is given, of that.
  FaceFluxes(const Mesh &mesh, const Problem &problem, Ladder &ladder, const PolynomialFit *fit);

  /// Takes the mean of both sides. Between materials, the side with the smaller coefficient counts
  /// more.
  void average_on_faces();

  /// Adds the multilinear field that takes the flux at each vertex to its mean there.
  void average_at_vertices(Mesh &growing_mesh);

  const HdivSpace space;
  CellData traces;
  std::vector<RoundedNorm> norms;

private:
  const Mesh &mesh;
  CellData fluxes;
  CellData coefficients;
};
} // namespace hypercircle::internal

#endif
