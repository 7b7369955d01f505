#ifndef HYPERCIRCLE_RECOVERY_FIELDS_FLUX_CONDITIONS_H
#define HYPERCIRCLE_RECOVERY_FIELDS_FLUX_CONDITIONS_H

#include "equations/diffusion/input.h"
#include "patch/patches.h"

namespace hypercircle::internal
{
/**
 * Boundary conditions on the value of a flux at the vertices. The flux is a matrix with a row for
 * each equation, and a condition gives its product with a direction.
 */
class FluxConditions
{
public:
  FluxConditions(const Mesh &mesh, unsigned n_rows, bool is_symmetric = false);

  /// Those of Examples 4.1, 5.1 and 6.1 of Carstensen and Bartels, closed. Collective.
  static FluxConditions of_diffusion(const Input &input, const Patches &patches);

  /// A value that is not finite, as at a singularity, gives no condition.
  void add(unsigned cell, unsigned corner, const Coordinates &direction, const double *values);
  /// Takes one datum for each row. Collective.
  void add_neumann_values(const Boundary &boundary, const std::vector<Datum> &values);
  /// Brings the conditions at each vertex together. Collective.
  void close(const Patches &patches);

  /// Changes the value of each hat as little as the conditions at its vertex allow. With the @p
  /// factor 0 for their right-hand sides, this is an orthogonal projection.
  void impose(CellData &values, double factor = 1.) const;

private:
  void impose_at(const double *equations, double factor, double *flux) const;

  const Mesh &mesh;
  const std::size_t n_rows;
  const bool is_symmetric;
  const std::size_t
      width; ///< The normal equations of a hat: the matrix, then a vector for each row.
  CellData data;
  bool is_empty = true;
};
} // namespace hypercircle::internal

#endif
