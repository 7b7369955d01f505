#ifndef HYPERCIRCLE_EQUATIONS_ELASTICITY_DEFORMATION_H
#define HYPERCIRCLE_EQUATIONS_ELASTICITY_DEFORMATION_H

#include "bounds/upper_terms.h"
#include "equations/elasticity/body.h"
#include "equations/elasticity/given_stress.h"

namespace hypercircle::internal
{
/// The allowance for rounding in a stress, relative to its norm.
constexpr double stress_rounding = 1e-13;

/// The residual of a displacement, with one column for each row of the stress.
class Deformation : public ResidualForm
{
public:
  /// The columns serve a stress of @p flux_degree, and a correction of one degree more than the
  /// solution's. The @p test function has the rows of another displacement. The object refers to
  /// both rows. Collective.
  Deformation(std::shared_ptr<const Body> shared, const ScaledRows &rows, unsigned flux_degree,
              RuleDemands demands, const ScaledRows *test = nullptr);
  Deformation(const Deformation &) = delete;

  /// Writes the stress at the points, row by row.
  void stress(MappedPoints &points, Lanes *out) const
  {
    displacement_gradient(points, fields, out);
    body->material.apply(points, out);
    given_stress.add_to(points, out);
  }

  void check_loads() const override { body->supports.check_balance(columns, force_unit); }
  std::string failure() const override;
  MetricChange solution_change() const override { return metric_change(fields); }
  MetricChange metric_change(const RowFields &v) const override;
  std::optional<RowCoupling> flux_coupling() const override;
  std::unique_ptr<const UpperTerms> upper_terms(const FluxReconstruction &reconstruction,
                                                const EquilibratedRows &rows) const override;
  CoupledForm coupled_form() const override;
  std::vector<EnergyBounds> energies(const std::vector<RowFields> &functions) const override;
  double overstatement(const std::vector<NodalResiduals> &rows, const RowFields &v,
                       const EnergyBounds &of_v, bool is_own) const override;
  Integrals tested() const override;

  /// @name What the terms of the upper bound take from here, for the equilibrated @p rows
  /// @{
  virtual Findings findings() const;
  virtual Misfit misfit(const std::vector<FluxResiduals> &rows, const Patches &patches,
                        const std::vector<double> &eta_squared, double negligible) const;
  /// @}

  /// The rows of the test function of the columns.
  RowFields test_function() const;

  const std::shared_ptr<const Body> body;
  const GivenStress given_stress;
  RowFields fields;                  ///< The displacement.
  std::vector<double> stress_errors; ///< At least what stress() leaves, with the weight 1 / C.

private:
  const double force_unit;
};
} // namespace hypercircle::internal

#endif
