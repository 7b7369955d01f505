#ifndef HYPERCIRCLE_TIME_TIME_LEVEL_H
#define HYPERCIRCLE_TIME_TIME_LEVEL_H

#include "equations/diffusion/scalar_terms.h"
#include "time/heat_mesh.h"

/// @file
/// The terms of one time level. |v| is the norm with the weight rho. doc/time.md has the notation.

namespace hypercircle::internal
{
/// A functional that is at most eta |||v||| + zeta |v| for all v that vanish on the Dirichlet
/// faces.
struct DualNorms
{
  double eta = 0.;
  double zeta = 0.;
};

/// Bounds for a function w that carries a misfit from the Dirichlet faces into the cells.
struct Lifting
{
  double energy = 0.;    ///< |||w|||.
  double size = 0.;      ///< |w|.
  double remainder = 0.; ///< The part of `size` that is not linear in the misfit.
  std::string failure{}; ///< Why there is no such w, or empty.
};

/// What a step needs of the level at its start or its end.
struct TimeLevel
{
  double time = 0.;
  FEField solution;
  /// du/dt, if it is known. The residual and the indicators are set only then.
  std::optional<FEField> rate{};

  DualNorms residual{};
  Lifting lifting{};
  std::vector<double> squares{}; ///< The squared indicators.
};

/// The equilibrated residual of a solution with a rate. It refers to the mesh. All members are
/// collective.
class LevelResidual
{
public:
  LevelResidual(const HeatMesh &setting, const HeatData &data, double time, FEField solution,
                FEField rate);

  /// Lifts the difference between Dirichlet values and a field.
  Lifting lift(const Datum &values, const FEField &field) const;

  /// At least |||v||| and |v|.
  struct Norms
  {
    double energy, size;
  };
  /// The norms of some fields, on all cells or on those that a lifting may reach.
  std::vector<Norms> norms(const std::vector<const FEField *> &fields, bool in_layer = false) const;

  /// The norms of a load whose values are at most these on the places of the source, and on those
  /// of the Neumann value.
  DualNorms bound_loads(const std::vector<double> &in_cells,
                        const std::vector<double> &on_faces) const;

  /// Whether nothing fixes the constant on some region.
  bool has_floating_region() const;

  const FluxResiduals &residuals() const { return rows.residuals[0]; }

  const HeatMesh &setting;
  const Mesh &mesh;
  const std::shared_ptr<TimeLevel> level;
  const Problem problem;
  Bound bound; ///< The stationary one.
  /// By this factor the energy of any function can grow from the polynomial cells to the true ones.
  double shape_factor = 1.;

private:
  class Terms;

  Lifting to_lifting(const DirichletTerm &term) const;
  /// The zeta for the sum of the defects on the bodies on which nothing fixes the constant.
  double bound_imbalance(const ZeroedVector<CellTerms> &cells) const;
  /// For each region, whether nothing fixes the constant on it.
  std::vector<bool> floating_regions() const;

  ResidualForms forms;
  EquilibratedRows rows;
};
} // namespace hypercircle::internal

#endif
