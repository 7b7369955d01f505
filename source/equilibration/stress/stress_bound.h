#ifndef HYPERCIRCLE_EQUILIBRATION_STRESS_STRESS_BOUND_H
#define HYPERCIRCLE_EQUILIBRATION_STRESS_STRESS_BOUND_H

#include "equilibration/terms.h"
#include "integration/solid/deformation.h"
#include "integration/solid/korn.h"

#include <deque>

namespace hypercircle::internal
{
/// One cell's terms of the upper bound for a displacement, in the notation of doc/bound.md.
struct StressTerms
{
  double of_data() const { return oscillation + neumann + integration; }

  /// eta_K.
  double sum() const { return flux + skew + of_data(); }

  double flux = 0.;
  double skew = 0.;
  double oscillation = 0.;
  double neumann = 0.;
  double integration = 0.;

  double volume = 0.;
  Coordinates centre{};      ///< The mean of x on the reference cell.
  Resultant defect;          ///< The residual of the rigid motions, about the centre.
  double unknown_force = 0.; ///< By how much the integration may have missed that, like the next.
  double unknown_moment = 0.;
  /// Bounds the reference gradient of v less its rigid motion, over |||v||| on the cell.
  double gradient_bound = 0.;
};

/// What the defects of the cells add to the bound.
struct RigidDefect
{
  /// Cheap constants come first. If they exceed @p negligible, the defects are lifted. Collective.
  RigidDefect(const Supports &supports, const std::vector<StressTerms> &cells, double negligible);

  /// Their work on any v is at most this times |||v|||, beside that of tractions on the supports.
  double value = 0.;
  std::vector<double> tractions; ///< For each cell, the sum of the norms of those on its faces.
};

/// The energy of a w that makes u_h + w meet the Dirichlet value, and has no normal component on
/// the rollers.
struct DisplacementMisfit
{
  /// Collective.
  DisplacementMisfit(const Body &body, const std::deque<FluxResiduals> &rows,
                     const Patches &patches, const std::vector<double> &indicators_squared);

  /// For each row, the problem whose Dirichlet value u_h + w meets. A curved roller is a Dirichlet
  /// face of it, with the tangential part of u_h as its value.
  std::vector<Problem> problems;
  std::vector<double> energies; ///< At least |||w|||^2 on each owned cell.
  std::vector<double>
      traces; ///< With a test function, at least its norm on each reference face of the cell.
  std::string failure;
  bool is_sampled = false; ///< Its continuity, or its normal component.
  double rounding = 0.;    ///< As in DirichletTerm.
};

/// The upper bound that a stress gives which is equilibrated, and symmetric in the mean.
struct StressBound : Bound
{
  /// A force has this @p unit. The mesh must have its boundary edges. Collective.
  StressBound(const FluxReconstruction &reconstruction, const Deformation &deformation,
              const KornConstants &korn, double unit);

  std::vector<ReconstructedFlux> rows; ///< Of minus the stress.
  std::vector<StressTerms> cells;
  double eta = 0.; ///< The residual's bound without the defect.
  std::vector<double> tractions, misfit_traces;
  std::vector<Problem> lifted; ///< DisplacementMisfit::problems.
  /// By how much the true cells change the energy of the displacement.
  MetricChange metric;
};

/// A displacement with its upper bound.
using BoundedDeformation = std::pair<const Deformation &, const StressBound &>;

/// As bound_combinations(), for two displacements of one body.
std::array<double, 2> bound_combinations(const HdivSpace &space, const KornConstants &korn,
                                         const std::array<BoundedDeformation, 2> &both,
                                         const std::array<double, 2> &weights);

/// RT of one degree more than the solution's, and at least of that of the user's mapping. Refuses
/// any other space.
ByDegree<HdivSpace> stress_spaces(const Mesh &mesh, FluxSpace space, int extra_degree);
} // namespace hypercircle::internal

#endif
