#include "reconstruction/conforming/nodal_residuals.h"

#include "reconstruction/conforming/weak_residual.h"

#include <numeric>

namespace hypercircle::internal
{
NodalResiduals::NodalResiduals(const Mesh &mesh, const FEField &solution, const Problem &problem,
                               const Patches &patches,
                               const std::function<Space(unsigned)> &make_space,
                               const Rounding rounding, const CellRules::Purpose purpose)
    : spaces(mesh.by_degree(make_space)), degrees(patches.cell_degrees(mesh)),
      rules(mesh, solution, problem, std::max(spaces[mesh.degree].degree - mesh.degree, 1U) + 1,
            degrees, purpose),
      neumann(mesh, problem.boundary, problem.neumann_value, face_degree(mesh.degree)),
      values(mesh.make_data(mesh.n_cells(), degrees,
                            [&](const unsigned k) { return spaces[k].size(); })),
      norms(mesh.n_owned), balances(mesh.n_owned)
{
  rules.visit(
      [&](const CellRule &rule, const Indices &cells)
      {
        WeakResidual local(rules, neumann, spaces[rule.degree], face_degree(rule.degree), rule);
        for (const Batch &batch : batches(cells))
        {
          local.reinit(batch);
          values.scatter(batch, local.residual.data());
          const Lanes imbalance =
              std::accumulate(local.residual.begin(), local.residual.end(), Lanes(0.));
          for (unsigned l = 0; l < batch.size; ++l)
          {
            const unsigned cell = batch.cells[l];
            norms[cell] = RoundedNorm(local.values, l, rounding);
            // Any reaction at all gives the problem a solution.
            balances[cell] = {
                imbalance[l],
                balance_tolerance(local.load_norm[l] + neumann.size(cell), local.flux_norm[l]) +
                    rules[cell].load_mean_error + neumann.mean_error(cell),
                local.values.least_reaction[l] + rules[cell].reaction_width};
          }
        }
      });
  mesh.import(values);
}

double NodalResiduals::tested_with(const FEField &v) const
{
  return rules.mesh.sum(
      [&](const unsigned k)
      { return std::inner_product(values[k], values[k] + values.width(k), v.values[k], 0.); });
}
} // namespace hypercircle::internal
