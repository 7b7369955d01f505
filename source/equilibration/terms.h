#ifndef HYPERCIRCLE_EQUILIBRATION_TERMS_H
#define HYPERCIRCLE_EQUILIBRATION_TERMS_H

#include "integration/guarantee/assumptions.h"
#include "integration/shape/metric_change.h"

#include "reconstruction/flux/flux_reconstruction.h"

namespace hypercircle
{
enum class FluxSpace;
}

namespace hypercircle::internal
{
/// L_K, with |reference gradient of v|^2 <= L_K |a^(1/2) grad v|^2.
inline double gradient_constant(const CellSummary &cell)
{
  return cell.stretch_squared / (cell.least_determinant * cell.least_coefficient);
}

/// A w with w (mean of v on the reference cell)^2 <= |||v|||^2 on the cell, from its reaction and
/// its Robin faces.
inline double mean_weight(const FluxResiduals &residuals, const unsigned cell)
{
  const CellSummary &summary = residuals.cells[cell];
  double robin = 0.;
  for (unsigned face = 0;
       residuals.neumann.has_robin_faces && face < residuals.rules.mesh.kind.n_faces(); ++face)
    robin = std::max(robin, residuals.neumann.least_robin(cell, face));
  return summary.least_reaction +
         (robin == 0. ? 0.
                      : 1. / (1. / robin + CellKind::mean_constant * CellKind::mean_constant *
                                               gradient_constant(summary)));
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
  double of_coefficient = 0.; ///< The part of the last that belongs to the flux term.
  double reaction = 0.;
  double robin = 0.;
  double defect = 0.;         ///< The integral of the residual, unless the reaction term covers it.
  double unknown_defect = 0.; ///< By how much the integration may have missed that.
};

/// Of the owned cells. A row of a stress has no flux term of its own. Collective.
ZeroedVector<CellTerms> cell_terms(const FluxReconstruction &reconstruction,
                                   FluxResiduals &residuals, const ReconstructedFlux &flux);

/**
 * A constant C such that the sum of terms[K].defect times the mean of v on the reference cell of K
 * is at most C |||v|||, for all v that vanish on the Dirichlet boundary. Collective.
 *
 * Cheap constants come first. If they exceed @p negligible, the defect is lifted to a flux, which
 * costs a scalar solve with one unknown for each cell. Where neither a Dirichlet face nor
 * mean_weight() fixes the solution, the defects are taken to sum to zero; check_compatibility()
 * tests that.
 */
double defect_term(const FluxResiduals &residuals, const ZeroedVector<CellTerms> &terms,
                   double negligible);

/// A constant C with |v| <= C |||v||| in L2, by Friedrichs' inequality on a box round the domain.
/// It is infinite unless all the boundary is Dirichlet. Collective.
double friedrichs_constant(const FluxResiduals &residuals);

/// The same as defect_term() for the unknown defects, of which only the sizes are known.
double unknown_defect_term(const FluxResiduals &residuals, const ZeroedVector<CellTerms> &terms,
                           double negligible);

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
  /// With convection or a test function, for the cells where w is not zero: at least its norm on
  /// the reference cell, and the sum of those on the Neumann faces.
  std::map<unsigned, std::array<double, 2>> norms;
  std::string failure; ///< Why there is no such w, or empty.
  bool continuity_is_sampled = false;
  double rounding = 0.; ///< About the norm of a w that is at the level of rounding.
  /// For each hat of each owned cell, a sum of values of u_D - u_h at its vertex, and their number.
  /// It is not set if w is zero.
  std::optional<CellData> vertices;
};

/// For a continuous u_h, and the Dirichlet faces and value of a problem. The energy on a cell need
/// not be resolved far below @p indicators_squared. Collective.
DirichletTerm dirichlet_term(const FluxResiduals &residuals, const Problem &problem,
                             const FEField &u, const Patches &patches,
                             const std::vector<double> &indicators_squared);

/// How far the convection spoils the coercivity of the operator.
struct ConvectionStability
{
  /// Takes a bound on |b|, and whether the samples of b are smooth in all cells. Collective.
  ConvectionStability(const FluxResiduals &residuals, const Patches &patches, double speed,
                      bool is_smooth);

  Stability stability;
  bool is_solenoidal = true;
  std::vector<double>
      outflows; ///< At least |b . n| per reference area on the Neumann faces of each owned cell.
};

/// What the convection does to a bound.
struct ConvectionTerms
{
  /// It refers to the residuals and to their eta_K^2. Collective.
  ConvectionTerms(const FluxResiduals &residuals, const Patches &patches,
                  const std::vector<double> &eta_squared);

  /// What the load b . grad w adds to the bound of the residual, for a w with these energies on the
  /// cells. Collective.
  double of_misfit(const std::vector<double> &energies, double negligible) const;
  /// The same for a continuous w and a solenoidal b, as -(w, b . grad v) + (w b . n, v).
  /// Collective.
  double by_parts(const DirichletTerm &lifting, double negligible) const;

  const FluxResiduals &residuals;
  const std::vector<double> &eta_squared;
  std::vector<double> speeds; ///< At least |b| on each owned cell.
  const ConvectionStability coercivity;

private:
  ConvectionStability examine(const Patches &patches);
  double increase(const ZeroedVector<CellTerms> &terms, double negligible) const;
};

/// For each owned cell, 1 if it shares a patch with a cell that the shape has moved off the user's
/// mapping, and else 0. The solution is no Galerkin solution there. It is empty if no cell has
/// moved. Collective.
std::vector<std::uint8_t> near_moved_cells(const Mesh &mesh, const Patches &patches);

/// Why the constants of some cell are unknown, or an empty text. Collective.
std::string check_jacobians(const FluxResiduals &residuals);

/// A bound from an equilibrated flux, with what it was made of.
struct UpperBound : Bound
{
  ZeroedVector<CellTerms> cells;
  double eta = 0.; ///< The residual's bound without the defects.
  decltype(DirichletTerm::norms) misfit_norms;
  /// By how much the true cells change the energy of the solution.
  MetricChange metric;
};

/// As doc/bound.md derives it. The mesh must have its boundary edges. Collective.
UpperBound bound_from_above(const FluxReconstruction &reconstruction, FluxResiduals &residuals,
                            const ReconstructedFlux &flux);

/// Adds the norm of Problem::constraint to a bound as the term `constraint`, if there is one.
/// Collective.
void add_constraint_term(const CellRules &rules, Bound &bound);

/// The space for each degree of the mesh. Refuses one that is too small.
ByDegree<HdivSpace> flux_spaces(const Mesh &mesh, FluxSpace space, int extra_degree);
} // namespace hypercircle::internal

#endif
