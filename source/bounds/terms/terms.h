#ifndef HYPERCIRCLE_BOUNDS_TERMS_TERMS_H
#define HYPERCIRCLE_BOUNDS_TERMS_TERMS_H

#include "integration/rules/assumptions.h"
#include "reconstruction/flux/flux_reconstruction.h"

/// @file
/// The terms of the upper bound that each row of any equation has.

namespace hypercircle::internal
{
/// L_K, with |reference gradient of v|^2 <= L_K |a^(1/2) grad v|^2.
inline double gradient_constant(const CellSummary &cell)
{
  return cell.stretch_squared / (cell.least_determinant * cell.least_coefficient);
}

/// One cell's terms of the upper bound. The first four act on the gradient of the error.
struct CellTerms
{
  /// eta_K^2.
  double squared() const
  {
    const double gradient = flux + oscillation + neumann + integration;
    return gradient * gradient + reaction * reaction + robin * robin;
  }

  double flux = 0.;
  double oscillation = 0.;
  double neumann = 0.;
  double integration = 0.;
  double of_coefficient = 0.; ///< The part of `integration` that belongs to the flux term.
  double reaction = 0.;
  double robin = 0.;
  double defect = 0.;         ///< The integral of the residual, unless the reaction term covers it.
  double unknown_defect = 0.; ///< An upper bound of the quadrature error in `defect`.
};

/// Gives the flux term on the batches of a chunk of cells with one rule.
using MakeFluxTerm = std::function<std::function<Lanes(const Batch &)>(const CellRule &)>;

/// The terms of one row on the owned cells. Without @p make_flux_term, the term `flux` is zero.
/// Collective.
ZeroedVector<CellTerms> cell_terms(const FluxReconstruction &reconstruction,
                                   const FluxResiduals &residuals, const ReconstructedFlux &flux,
                                   const MakeFluxTerm &make_flux_term = {});

/**
 * The energy of a continuous function w that equals u_D - u_h on the Dirichlet boundary.
 *
 * It is a transfinite interpolant. The hats carry the values at vertices. What is left on an edge,
 * and then on a face, is extended into the cells: by a Lifter as far as a polynomial holds it, and
 * the remainder by a function whose energy follows from the remainder's norms.
 */
struct DirichletTerm
{
  std::vector<double> energies; ///< At least |||w|||^2 on each owned cell.
  /// For the cells where w is not zero: at least its norm on the reference cell, the sum of those
  /// on the Neumann faces, and the part of the first that the remainder makes.
  std::map<unsigned, std::array<double, 3>> norms;
  std::string failure; ///< Why there is no such w, or empty.
  bool continuity_is_sampled = false;
  double rounding = 0.; ///< About the norm of a w that is at the level of rounding.
  /// For each hat of each owned cell, a sum of values of u_D - u_h at its vertex, and their number.
  /// It is not set if w is zero.
  std::optional<CellData> vertices;
};

/// DirichletTerm::vertices. Raises @p largest to the greatest |u_D| at a vertex. Collective.
CellData misfit_at_hats(const Mesh &mesh, const FEField &u, const Problem &problem,
                        const Patches &patches, double &largest);

/// For a continuous u_h, and the Dirichlet faces and value of a problem. The energy on a cell need
/// not be resolved far below @p indicators_squared. Collective.
DirichletTerm dirichlet_term(const FluxResiduals &residuals, const Problem &problem,
                             const FEField &u, const Patches &patches,
                             const std::vector<double> &indicators_squared);
/// Why the constants of some cell are unknown, or an empty text. Collective.
std::string check_jacobians(const FluxResiduals &residuals);
} // namespace hypercircle::internal

#endif
