#include <hypercircle/recovery/averaging.h>

#include "patch/extraction.h"
#include "patch/ladder.h"
#include "patch/patches.h"

#include <hypercircle/core/registry.h>

namespace hypercircle
{
namespace internal
{
namespace
{
/// For each hat of each owned cell, the mean flux on its patch and the patch's volume.
CellData patch_means(const Mesh &mesh, const Problem &problem, const Patches &patches,
                     Ladder &ladder)
{
  const std::size_t dim = mesh.dim;
  CellData means(mesh.n_owned, mesh.n_corners() * (dim + 1));
  ladder.climb(
      [&](const Rung &rung, const Indices &cells)
      {
        CellValues values(mesh, problem, Rule(dim, LineRule::gauss(rung.n_points)));
        LaneVector flux((dim + 1) * values.size());
        LaneVector integrals(means.width());
        const LaneVector ones(values.size(), 1.);
        Indices unsettled;
        for_each_batch(cells,
                       [&](const Batch &batch)
                       {
                         values.reinit(batch);
                         values.solution_flux(flux.data());
                         values.push_fluxes(flux.data());
                         for (unsigned q = 0; q < values.size(); ++q)
                           flux[dim * values.size() + q] = values.determinant(q);
                         for (std::size_t i = 0; i < integrals.size(); ++i)
                           integrals[i] =
                               i <= dim ? values.integrate(&flux[i * values.size()], ones.data())
                                        : integrals[i - dim - 1];
                         means.scatter(batch, integrals.data());
                         rung.note_unresolved(values, unsettled);
                       });
        return unsettled;
      });
  patches.average(mesh, means);
  return means;
}

/// For each hat of each owned cell, the normal equations N q = b of the conditions q . n = g.
CellData neumann_conditions(const Mesh &mesh, const Problem &problem, const Patches &patches)
{
  const unsigned dim = mesh.dim;
  const std::size_t width = std::size_t{dim} * (dim + 1);
  CellData conditions(mesh.n_owned, mesh.n_corners() * width);
  const auto add = [&](const unsigned cell, const unsigned corner, const Site &site)
  {
    // A singular value gives no condition.
    const double g = problem.neumann_value.function(site);
    double *entry = conditions[cell] + corner * width;
    for (unsigned i = 0; i < dim && std::isfinite(g + length(site.normal)); ++i)
      for (unsigned j = 0; j <= dim; ++j)
        *entry++ += site.normal[i] * (j < dim ? site.normal[j] : g);
  };
  for_each_boundary_vertex(mesh, Across::neumann, add);
  patches.sum(mesh, conditions, true);
  return conditions;
}

void impose(const unsigned dim, const double *conditions, double *q)
{
  SmallMatrix<double> normal_matrix{};
  Coordinates b{};
  for (unsigned i = 0; i < dim; ++i)
    for (unsigned j = 0; j <= dim; ++j)
      (j < dim ? normal_matrix[i][j] : b[i]) = *conditions++;
  if (normal_matrix == SmallMatrix<double>{})
    return;
  // Two normals at an angle t give eigenvalues in the ratio tan^2(t / 2).
  constexpr double least_ratio = 0.07;
  const Eigensystem eigen(dim, normal_matrix);
  for (unsigned k = 0; k < dim; ++k)
    if (eigen.values[k] > least_ratio * eigen.values[dim - 1])
    {
      double change = 0.;
      for (unsigned i = 0; i < dim; ++i)
        change += eigen.vectors[k][i] * (b[i] / eigen.values[k] - q[i]);
      for (unsigned i = 0; i < dim; ++i)
        q[i] += change * eigen.vectors[k][i];
    }
}

std::vector<double> distances_squared(Mesh &mesh, const Problem &problem,
                                      const bool has_neumann_faces)
{
  const std::size_t dim = mesh.dim;
  const Patches patches(mesh);
  Ladder ladder(mesh, mesh.geometry_degree + 1, !problem.constant_coefficient);
  CellData means = patch_means(mesh, problem, patches, ladder);
  if (has_neumann_faces)
  {
    const CellData conditions = neumann_conditions(mesh, problem, patches);
    for (unsigned cell = 0; cell < mesh.n_owned; ++cell)
      for (unsigned i = 0; i < mesh.n_corners(); ++i)
        impose(dim, conditions[cell] + i * dim * (dim + 1), means[cell] + i * (dim + 1));
  }

  std::vector<double> result(mesh.n_owned);
  ladder.visit(
      [&](const Rung &rung, const Indices &cells)
      {
        CellValues values(mesh, problem, Rule(dim, LineRule::gauss(rung.n_points)));
        const TensorProduct from_corners(dim,
                                         Basis::lobatto(1).values(values.rule.lines[0].points));
        LaneVector corners(dim * mesh.n_corners());
        LaneVector average(dim * values.size());
        LaneVector flux(average.size());
        for_each_batch(cells,
                       [&](const Batch &batch)
                       {
                         values.reinit(batch);
                         mesh.combine_hats(batch, means, corners.data());
                         for (std::size_t d = 0; d < dim; ++d)
                           from_corners.apply(&corners[d * mesh.n_corners()],
                                              &average[d * values.size()]);
                         values.pull_fluxes(average.data());
                         values.solution_flux(flux.data());
                         for (unsigned i = 0; i < flux.size(); ++i)
                           flux[i] -= average[i];
                         scatter(batch, values.flux_norm_squared(flux.data()), result);
                       });
      });
  return result;
}
} // namespace
} // namespace internal

template <int dim>
Estimate<dim> Averaging<dim>::estimate(const Solution<dim> &solution,
                                       const Diffusion<dim> &problem) const
{
  internal::Mesh mesh = internal::extract_mesh(solution, problem);
  AssertThrow(mesh.degree == 1,
              InvalidInput("The estimator 'averaging' is for degree 1. For degree " +
                           std::to_string(mesh.degree) + ", use 'patch-recovery'."));
  return internal::make_estimate<dim>(
      mesh, internal::distances_squared(mesh, internal::extract_problem(problem),
                                        !problem.neumann_ids.empty()));
}

HYPERCIRCLE_REGISTER_ESTIMATOR(Averaging, "averaging",
                               "The distance of the flux from its patch means. For degree 1.");
} // namespace hypercircle
