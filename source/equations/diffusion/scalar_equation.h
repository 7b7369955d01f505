#ifndef HYPERCIRCLE_EQUATIONS_DIFFUSION_SCALAR_EQUATION_H
#define HYPERCIRCLE_EQUATIONS_DIFFUSION_SCALAR_EQUATION_H

#include "bounds/equation.h"

namespace hypercircle::internal
{
/// The residual of one scalar row for an upper bound or, with a @p test function, for an interval.
/// If it @p tests_form, it can be tested with that function, and otherwise only its loads can. It
/// refers to the arguments. Collective.
std::unique_ptr<const ResidualForm> scalar_residual(const FluxReconstruction &reconstruction,
                                                    const FEField &solution, const Problem &problem,
                                                    const FEField *test = nullptr,
                                                    bool tests_form = false);

/// The residual of one scalar row for a lower bound. It refers to the arguments. Collective.
std::unique_ptr<const ResidualForm> scalar_residual(const Mesh &mesh, const Patches &patches,
                                                    const Row &row);

/// An equation whose rows are independent scalar problems with one energy norm.
template <int dim>
class ScalarEquation : public StatedEquation<dim>
{
public:
  ResidualForms for_upper_bound(const FluxReconstruction &reconstruction,
                                const ScaledRows &rows) const override
  {
    ResidualForms residuals;
    for (const Row &row : rows.rows)
      residuals.push_back(scalar_residual(reconstruction, row.solution, row.problem));
    return residuals;
  }

  ResidualForms for_lower_bound(const Mesh &mesh, const Patches &patches,
                                const ScaledRows &rows) const override
  {
    ResidualForms residuals;
    for (const Row &row : rows.rows)
      residuals.push_back(scalar_residual(mesh, patches, row));
    return residuals;
  }

  ResidualForms for_interval(const FluxReconstruction &reconstruction, const ScaledRows &primal,
                             const ScaledRows &dual) const override
  {
    AssertDimension(primal.rows.size(), 1);
    const Row &u = primal.rows[0];
    const Row &z = dual.rows[0];
    ResidualForms residuals;
    residuals.push_back(scalar_residual(reconstruction, u.solution,
                                        with_flux_like(z.problem, u.problem), &z.solution, true));
    residuals.push_back(scalar_residual(reconstruction, z.solution, z.problem, &u.solution));
    return residuals;
  }

  Estimate<dim> with_flux(Estimate<dim> estimate, const std::size_t n_rows,
                          const typename StatedEquation<dim>::MakeFlux &make) const override
  {
    if (n_rows == 1)
      estimate.flux = make(0, 1.);
    return estimate;
  }
};

/// An upper bound for the L2 norm of a datum, as the term `constraint`. The rules have a given
/// flux. Collective.
Bound bound_constraint(const CellRules &rules, const Datum &constraint);
} // namespace hypercircle::internal

#endif
