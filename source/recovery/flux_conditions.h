#ifndef HYPERCIRCLE_RECOVERY_FLUX_CONDITIONS_H
#define HYPERCIRCLE_RECOVERY_FLUX_CONDITIONS_H

#include "patch/patches.h"
#include "patch/problem.h"

namespace hypercircle::internal
{
/**
 * Boundary conditions on the value of a flux at the vertices. The flux is a matrix with a row for
 * each equation, and a condition gives its product with a direction.
 */
class FluxConditions
{
public:
  FluxConditions(const Mesh &mesh, unsigned n_rows);

  /// Those of Examples 4.1, 5.1 and 6.1 of Carstensen and Bartels. Collective.
  static FluxConditions of_diffusion(const Mesh &mesh, const Problem &problem);

  /// A value that is not finite, as at a singularity, gives no condition.
  void add(unsigned cell, unsigned corner, const Coordinates &direction, const double *values);

  /// Changes the value of each hat as little as the conditions at its vertex allow. Collective.
  void impose(const Patches &patches, bool is_symmetric, CellData &values);

private:
  void impose_at(const double *equations, bool is_symmetric, double *flux) const;

  const Mesh &mesh;
  const std::size_t n_rows;
  const std::size_t
      width; ///< The normal equations of a hat: the matrix, then a vector for each row.
  CellData data;
  bool is_empty = true;
};
} // namespace hypercircle::internal

#endif
