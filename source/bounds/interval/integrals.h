#ifndef HYPERCIRCLE_BOUNDS_INTERVAL_INTEGRALS_H
#define HYPERCIRCLE_BOUNDS_INTERVAL_INTEGRALS_H

#include "reconstruction/flux/flux_reconstruction.h"

namespace hypercircle::internal
{
/// The allowance for rounding, as a share of the sizes of the integrals.
constexpr double rounding_share = 1e-13;

/// A sum of integrals over the owned cells and their faces.
struct Integrals
{
  explicit Integrals(const Mesh &mesh)
      : values(mesh.n_owned), errors(mesh.n_owned), sizes(mesh.n_owned)
  {
  }

  Integrals &operator+=(const Integrals &other);

  /// The sum of the values on all ranks. Collective.
  double total(const Mesh &mesh) const;
  /// The allowance for rounding in that sum. Collective.
  double rounding(const Mesh &mesh) const;

  /// @name By cell
  /// @{
  std::vector<double> values;
  std::vector<double> errors; ///< The most that the rules can have missed.
  std::vector<double> sizes;  ///< The sizes of the terms, to which rounding is proportional.
  /// @}

  std::string failure; ///< Why the errors are no bounds, or empty.
};

/// @name Integrals for a quantity. They are collective.
/// @{
/// Res(v) of a scalar row, for the test function v of its rules.
Integrals tested_residual(const ColumnData &data);

/// (f, v) + (g, v) - (given flux, grad v) of any row, for the test function v of its rules.
Integrals tested_loads(const ColumnData &data);

/// The integral over the Dirichlet boundary of u_D - u_h of one row, times sigma . n of another
/// solution. The @p problem has that boundary and u_D.
Integrals misfit_times_flux(const FluxReconstruction &reconstruction, const ColumnData &data,
                            const Problem &problem, const ReconstructedFlux &flux);
/// @}
} // namespace hypercircle::internal

#endif
