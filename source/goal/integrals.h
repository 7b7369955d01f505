#ifndef HYPERCIRCLE_GOAL_INTEGRALS_H
#define HYPERCIRCLE_GOAL_INTEGRALS_H

#include "equilibration/combined_terms.h"
#include "integration/solid/deformation.h"

namespace hypercircle::internal
{
/// A sum of integrals over the owned cells and their faces.
struct Integrals
{
  explicit Integrals(const Mesh &mesh)
      : values(mesh.n_owned), errors(mesh.n_owned), sizes(mesh.n_owned)
  {
  }

  /// @name By cell
  /// @{
  std::vector<double> values;
  std::vector<double> errors; ///< The most that the rules can have missed.
  std::vector<double> sizes;  ///< Of the terms, which rounding goes by.
  /// @}

  std::string failure; ///< Why the errors are no bounds, or empty.
};

/// The degree of the modes on faces with which their integrals are as accurate as the quantity.
inline unsigned face_degree_for_quantity(const Mesh &mesh, const ByDegree<HdivSpace> &spaces)
{
  return std::max({mesh.degree + 1, spaces[mesh.degree].degree + 1, 2 * mesh.degree - 2});
}

/// @name They are collective
/// @{
/// Adds Res(v) for the test function of the rules.
void add_residual(ColumnData &data, Integrals &sum);

/// Adds (f, v) + (g, v) alone.
void add_data(ColumnData &data, Integrals &sum);

/// Adds minus the energy product of two displacements.
void subtract_product(const Deformation &first, const Deformation &second, Integrals &sum);

/// Adds the integral over the Dirichlet boundary of u_D - u_h of one column, times sigma . n of
/// another. The problem has that boundary and u_D.
void add_misfit_times_flux(const FluxReconstruction &reconstruction, const ColumnData &data,
                           const Problem &problem, const ReconstructedFlux &flux, Integrals &sum);
/// @}
} // namespace hypercircle::internal

#endif
