#ifndef HYPERCIRCLE_RECONSTRUCTION_POLYNOMIAL_FIT_H
#define HYPERCIRCLE_RECONSTRUCTION_POLYNOMIAL_FIT_H

#include "extraction/fields/fe_field.h"

namespace hypercircle::internal
{
/**
 * For each owned cell, the least-squares fit to the nodal values of the cell and its face
 * neighbours of the same material. Further rings of neighbours join until the fit is determined.
 *
 * On a cube the fit lies in Q_p + P_(p+1), in the cell's affine frame. Each equation is scaled to
 * norm one, which keeps far nodes from ruling the fit at high degree. On a simplex it lies in
 * P_(p+1), and each distinct node counts once. A neighbour of another degree is sampled at the
 * nodes of degree p.
 */
struct PolynomialFit
{
  /// Collective. It may add cells to the mesh, and ghost values to the field.
  PolynomialFit(Mesh &mesh, FEField &u);

  FEField correction; ///< The fit minus u, of degree p + 1.
  /// Whether, on any rank, a material is too thin to determine some fit. That fit then lacks the
  /// undetermined terms.
  bool underdetermined = false;
};
} // namespace hypercircle::internal

#endif
