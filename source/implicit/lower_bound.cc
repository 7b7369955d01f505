#include <hypercircle/implicit/lower_bound.h>

#include "implicit/conforming_patch.h"
#include "implicit/weak_residual.h"
#include "patch/conformity.h"
#include "patch/extraction.h"
#include "patch/ladder.h"

#include <hypercircle/core/registry.h>

#include <numeric>

namespace hypercircle
{
namespace internal
{
namespace
{
struct NodalResiduals
{
  NodalResiduals(const Mesh &mesh, const Problem &problem, const Basis &basis, Ladder &ladder)
      : values(mesh.n_owned, power(basis.size(), mesh.dim)), norms(mesh.n_owned),
        balances(mesh.n_owned)
  {
    const NeumannData neumann(mesh, problem, mesh.degree + 1);
    const LineRule line = LineRule::gauss(basis.size());
    const TensorProduct to_nodal(
        mesh.dim, basis.integrals(line) * Basis::legendre(mesh.degree + 1).values(line.points));
    ladder.climb(
        [&](const Rung &rung, const Indices &cells)
        {
          WeakResidual local(mesh, problem, neumann, rung.n_points);
          LaneVector nodal(values.width());
          LaneVector change(values.width());
          Indices unsettled;
          for_each_batch(
              cells,
              [&](const Batch &batch)
              {
                local.reinit(batch);
                values.gather(batch, change.data());
                to_nodal.apply(local.residual.data(), nodal.data());
                values.scatter(batch, nodal.data());
                for (unsigned i = 0; i < change.size(); ++i)
                  change[i] -= nodal[i];
                // The residuals of neighbours nearly cancel, so each must be known to many digits.
                const Lanes excess =
                    norm(change.data(), change.size()) - 1e-9 * (local.load_norm + local.flux_norm);
                for (unsigned l = 0; l < batch.size; ++l)
                {
                  const unsigned cell = batch.cells[l];
                  const bool is_polynomial =
                      problem.has_constant_volume_data() && mesh.cells[cell].affine;
                  if (!is_polynomial && excess[l] > 0.)
                    unsettled.push_back(cell);
                  norms[cell] = RoundedNorm(local.values, l);
                  balances[cell] = {local.residual[0][l],
                                    balance_tolerance(local.load_norm[l] + neumann.size(cell),
                                                      local.flux_norm[l]),
                                    local.values.least_reaction[l]};
                }
              });
          return unsettled;
        });
    mesh.import(values);
  }

  CellData values;
  std::vector<RoundedNorm> norms;
  std::vector<Balance> balances;
};
} // namespace
} // namespace internal

template <int dim>
Estimate<dim> LowerBound<dim>::estimate(const Solution<dim> &solution,
                                        const Diffusion<dim> &problem) const
{
  using namespace internal;
  Mesh mesh = extract_mesh(solution, problem);
  const Problem data = extract_problem(problem);
  const Patches patches(mesh);
  const Basis basis = Basis::lobatto(mesh.degree + 1);
  Ladder ladder(mesh, mesh.degree + 2, !data.has_constant_volume_data());
  const NodalResiduals residuals(mesh, data, basis, ladder);
  const CellData rho = solve_conforming_patches(mesh, patches, NormTable(mesh, residuals.norms),
                                                basis, residuals.values);

  double work = 0.;
  for (unsigned cell = 0; cell < mesh.n_owned; ++cell)
    work += std::inner_product(rho[cell], rho[cell] + rho.width(), residuals.values[cell], 0.);
  work = std::abs(mesh.ranks.sum(work));
  Estimate<dim> result = make_estimate<dim>(mesh, energies(mesh, data, ladder, basis, rho));
  if (const double norm = result.value; norm > 0.)
  {
    result.value = work / norm;
    result.indicators *= result.value / norm;
  }
  result.kind = Kind::lower_bound;
  result.reason = first_doubt({check_geometry(mesh), check_continuity(mesh),
                               check_compatibility(mesh, residuals.balances)});
  result.guaranteed = result.reason.empty();
  return result;
}

HYPERCIRCLE_REGISTER_ESTIMATOR(LowerBound, "lower-bound",
                               "A guaranteed lower bound, from residual problems on patches.");
} // namespace hypercircle
