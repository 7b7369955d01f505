#ifndef HYPERCIRCLE_EQUATIONS_ELASTICITY_STRESS_BOUND_H
#define HYPERCIRCLE_EQUATIONS_ELASTICITY_STRESS_BOUND_H

#include "bounds/terms/terms.h"
#include "bounds/upper_terms.h"
#include "equations/elasticity/deformation.h"

namespace hypercircle::internal
{
/// One cell's terms of the upper bound for a displacement, in the notation of doc/stress.md.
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

  double of_material = 0.; ///< The part of `integration` that polynomials leave of the material.
  double spherical = 0.; ///< In a flow, the L2 norm of the spherical part, which `flux` leaves out.
  double stress_norm = 0.;    ///< At least the L2 norm of the stress of u_h.
  Coordinates centre{};       ///< The mean of x on the reference cell.
  double reach = 0.;          ///< At least the distance of any point from the centre.
  Resultant defect;           ///< The residual of the rigid motions, about the centre.
  double unknown_force = 0.;  ///< An upper bound of the quadrature error in the cell's net force.
  double unknown_moment = 0.; ///< An upper bound of the quadrature error in its net moment.
  /// Bounds the reference gradient of v less its rigid motion, over |||v||| on the cell.
  double gradient_bound = 0.;
  /// Takes its place in the work of tractions that are rigid motions. It is less on a straight
  /// tetrahedron.
  double face_bound = 0.;
  /// The norm of the tractions on its supports that work on a misfit, beside those of the defect.
  double support_traction = 0.;

  /// @name On a cell that differs from the true one
  /// @{
  double norm_share = 0.; ///< By which the strain of v less its rigid motion may change.
  double shape = 0.; ///< What the true cell adds to eta_K, beside the change of the stress of u_h.
  /// @}
};

/// Adds to the terms of the cells what follows from how they differ from the true ones. Collective.
std::vector<StressTerms> on_true_cells(const Deformation &deformation, const EquilibratedRows &rows,
                                       std::vector<StressTerms> cells);

/// What the defects of the cells add to the bound.
struct RigidDefect
{
  /// Cheap constants come first. If they exceed @p negligible, the defects are lifted. Collective.
  RigidDefect(const Supports &supports, const std::vector<StressTerms> &cells, double negligible);

  /// Their work on any v is at most this times |||v|||, beside that of tractions on the supports.
  double value = 0.;
  std::vector<double> tractions; ///< For each cell, the sum of the norms of those on its faces.
};

/// The misfit of a displacement: u_h + w meets the Dirichlet value, and the condition of the
/// rollers. In Misfit::problems a curved roller is a Dirichlet face, whose value has the tangential
/// part of u_h. Misfit::sizes bound the norm of w on each reference face. Collective.
Misfit displacement_misfit(const Body &body, const std::vector<FluxResiduals> &rows,
                           const Patches &patches, const std::vector<double> &indicators_squared);

/// The terms for a stress that is equilibrated, and symmetric in the mean. The @p rows are those of
/// minus the stress. The result refers to the arguments. Collective.
std::unique_ptr<const UpperTerms> make_stress_terms(const FluxReconstruction &reconstruction,
                                                    const Deformation &deformation,
                                                    const EquilibratedRows &rows);
} // namespace hypercircle::internal

#endif
