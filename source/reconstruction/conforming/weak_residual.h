#ifndef HYPERCIRCLE_RECONSTRUCTION_CONFORMING_WEAK_RESIDUAL_H
#define HYPERCIRCLE_RECONSTRUCTION_CONFORMING_WEAK_RESIDUAL_H

#include "integration/rules/assumptions.h"
#include "integration/rules/column_data.h"
#include "patch/norms.h"
#include "patch/patches.h"

namespace hypercircle::internal
{
/// (f - c u_h, v) - (a grad u_h, grad v) + (g, v) on a batch of cells, for the basis v of a space.
class WeakResidual
{
public:
  /// Data on faces have modes up to @p face_degree.
  WeakResidual(const CellRules &rules, const NeumannData &neumann, const Space &space,
               unsigned face_degree, const CellRule &rule);

  /// The term of the flux is taken only in the lanes where @p with_flux is 1, and not 0.
  void reinit(const Batch &batch, const Lanes &with_flux = 1.);
  /// Takes that term from the residual, for the batch of the values.
  void subtract_flux(const Lanes &factor = 1.);

  /// Adds the integral over a face of v times the function with these modes.
  void add_face_term(unsigned face, const Lanes *modes);

  /// (a grad w, grad v) + (c w, v) for the function w with these coefficients.
  void apply_form(const Lanes *w, Lanes *out);

  /// Adds (alpha w, v), with the greatest alpha of each face.
  void add_robin_term(const Lanes *w, Lanes *out);

  CellValues values;
  LaneVector residual;
  Lanes load_norm = 0.;     ///< Of f - c u_h per reference volume.
  Lanes flux_norm = 0.;     ///< Of the reference flux.
  Lanes product_error = 0.; ///< CellRules::product_error() times the energy norm of the flux.

private:
  void weigh(unsigned n_components, const Lanes &factor = 1.);

  const CellRules &rules;
  const NeumannData &neumann;
  Indices neumann_modes;
  ShapeTable table;
  std::vector<TensorProduct> face_values;
  LaneVector field;
};

/// Writes the WeakResidual of each owned cell, for the basis of the space of its degree.
void integrate_residuals(CellRules &rules, const NeumannData &neumann,
                         const ByDegree<Space> &spaces, CellData &residuals);

/// One column of a conforming correction: the residual on each cell, tested with the basis of a
/// nodal space.
struct NodalResiduals
{
  /// The space of a cell is that for the highest degree of its patches. Collective.
  NodalResiduals(const Mesh &mesh, const FEField &solution, const Problem &problem,
                 const Patches &patches, const std::function<Space(unsigned degree)> &make_space,
                 Rounding rounding = Rounding::fine);

  /// Integrates the residual with rules that serve for these spaces, and has them chosen if they
  /// are not yet. Collective.
  NodalResiduals(std::shared_ptr<ColumnData> given,
                 const std::function<Space(unsigned degree)> &make_space,
                 Rounding rounding = Rounding::fine);

  /// Res(v) for a function in these spaces. Collective.
  double tested_with(const FEField &v) const { return rules.mesh.inner_product(values, v.values); }

  /// By how much the metric of the cells may make that wrong, for a v with these energies on the
  /// cells. Collective.
  double product_error(const std::vector<double> &energies) const;
  unsigned face_degree(const unsigned degree) const
  {
    return std::max(spaces[degree].degree, degree + 1);
  }

  const ByDegree<Space> spaces;
  const Degrees degrees;
  const std::shared_ptr<ColumnData> data;
  const CellRules &rules;
  const NeumannData &neumann;
  CellData values; ///< On all cells that the mesh has.
  /// On those too: the lower triangle of the mean metric, and the reaction if the norm has one.
  CellData metrics;
  ZeroedVector<RoundedNorm> norms;
  ZeroedVector<Balance> balances;
  Boundary boundary; ///< With its stiff faces.

private:
  void store_norm(const CellValues &cell_values, unsigned lane, Rounding rounding);
  /// Takes the term of the flux on the cells whose first rule lacked the points for 1 / det J.
  void subtract_deferred_fluxes();

  std::vector<double> product_errors; ///< Those of WeakResidual, by cell.
};
} // namespace hypercircle::internal

#endif
