#ifndef HYPERCIRCLE_RECOVERY_FIELDS_COARSE_FIT_H
#define HYPERCIRCLE_RECOVERY_FIELDS_COARSE_FIT_H

#include "extraction/mesh/coarse_cells.h"
#include "recovery/fields/samples.h"

namespace hypercircle::internal
{
/// The best approximation of the gradient on the coarse cells, in the energy norm. All members are
/// collective.
class CoarseFit
{
public:
  /// Fits each coarse cell by itself: by a field of degree p or, if @p by_gradients, by the
  /// gradient of a function of degree p + 1.
  CoarseFit(const Input &input, const CoarseCells &coarse, bool by_gradients);

  /**
   * Goes on to the best fit whose functions jump by constants only. Its gradient is then that of a
   * continuous function or, round a hole in the domain, of one with several values.
   *
   * These are conjugate gradients for multipliers on the faces. Leaving the constants free spares
   * them a coarse problem, and the first guess is close. With a @p boundary, the function is
   * constant along its Dirichlet faces.
   */
  void join(const Boundary *boundary);

  /// The squared distance on each coarse cell.
  CellData distances_squared() const;

private:
  /// Visits each owned cell with the fields of the basis: a row for each component at each point.
  void for_each_cell(const std::function<void(unsigned coarse_cell, unsigned cell,
                                              const Matrix &fields)> &visit) const;
  CellData solve(const CellData &functionals) const;

  const Mesh &mesh;
  const CoarseCells &coarse;
  const Samples samples;
  const bool by_gradients;
  const Space space;
  const unsigned n; ///< The unknowns of a coarse cell.
  CellData inverses;
  CellData coefficients;
  double solution_size = 0.; ///< The energy of the first fit.
};
} // namespace hypercircle::internal

#endif
