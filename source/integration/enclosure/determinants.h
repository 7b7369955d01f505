#ifndef HYPERCIRCLE_INTEGRATION_ENCLOSURE_DETERMINANTS_H
#define HYPERCIRCLE_INTEGRATION_ENCLOSURE_DETERMINANTS_H

#include "integration/enclosure/chart.h"

namespace hypercircle::internal
{
/// Enclosures of det J on the cells of a batch, which have this geometry degree.
class DeterminantEnclosures
{
public:
  DeterminantEnclosures(const Mesh &mesh, unsigned geometry_degree);

  void reinit(const Batch &batch);

  bool is_constant(const unsigned lane) const
  {
    return nodes.mesh.cells[nodes.batch.cells[lane]].affine;
  }
  /// It covers the true cell too.
  Enclosure operator()(unsigned lane) const;

private:
  /// Monomials of a high degree have huge coefficients. So the modes from `n_kept` on are bounded
  /// by their sizes, and `values` becomes those of the others at so many Gauss points.
  void cut_off_high_modes();

  const unsigned n_nodes, n_kept; ///< In each direction.
  MappedPoints nodes, centres;
  Interpolation polynomials;
  LaneVector values;

  TensorProduct to_modes, to_kept_nodes;
  std::vector<double> heights; ///< The greatest value of each mode that is cut off, and else zero.
  LaneVector modes;
  Lanes rest = 0.;
};
} // namespace hypercircle::internal

#endif
