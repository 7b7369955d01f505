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
  CellData means(mesh.n_owned, mesh.n_slots * (dim + 1));
  ladder.climb(
      [&](const Rung &rung, const Indices &cells)
      {
        CellValues values(mesh, problem, Rule::gauss(mesh.kind, rung.n_points));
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

/// Adds direction . q = value to the normal equations N q = b. A singular value gives no condition.
void add_condition(const unsigned dim, const Coordinates &direction, const double value,
                   double *entry)
{
  const double squared = dot(direction, direction);
  for (unsigned i = 0; i < dim && std::isfinite(value / squared); ++i)
    for (unsigned j = 0; j <= dim; ++j)
      *entry++ += direction[i] * (j < dim ? direction[j] : value) / squared;
}

/// The conditions t . a^(-1) q = du_D/dt, along the lines from a vertex to the others of its face.
void add_tangential_conditions(const Mesh &mesh, const Problem &problem, const unsigned cell,
                               const unsigned face, const unsigned corner, const Site &site,
                               double *entry)
{
  // A coefficient that jumps is ambiguous at the vertex itself.
  Site inside = site;
  for (unsigned i = 0; i < mesh.n_corners(); ++i)
    inside.x = inside.x + 1e-7 * (mesh.corner(cell, i) - site.x);
  SmallMatrix<double> inverse{};
  if (problem.tensor)
    invert(mesh.dim, problem.tensor(inside), inverse);
  else
    inverse[0][0] = inverse[1][1] = inverse[2][2] = 1. / problem.coefficient.function(inside);

  for (unsigned other = 0; other < mesh.n_corners(); ++other)
    if (other != corner && bit(mesh.kind.face_corners(face), other) == 1)
    {
      const Coordinates line = mesh.corner(cell, other) - site.x;
      const auto value = [&](const double t)
      {
        Site moved = site;
        moved.x = site.x + t * line;
        return evaluate(problem.dirichlet_value, moved);
      };
      add_condition(mesh.dim, inverse * line, 4. * value(0.5) - 3. * value(0.) - value(1.), entry);
    }
}

/// For each hat of each owned cell, the normal equations of the boundary conditions at its vertex.
CellData boundary_conditions(const Mesh &mesh, const Problem &problem, const Patches &patches)
{
  const std::size_t width = std::size_t{mesh.dim} * (mesh.dim + 1);
  CellData conditions(mesh.n_owned, mesh.n_slots * width);
  if (mesh.element != Element::mixed)
    for_each_boundary_vertex(
        mesh, Across::neumann,
        [&](const unsigned cell, unsigned /*face*/, const unsigned corner, const Site &site)
        {
          add_condition(mesh.dim, site.normal, problem.neumann_value.function(site),
                        conditions[cell] + corner * width);
        });
  if (mesh.element != Element::conforming)
    for_each_boundary_vertex(
        mesh, Across::dirichlet,
        [&](const unsigned cell, const unsigned face, const unsigned corner, const Site &site)
        {
          add_tangential_conditions(mesh, problem, cell, face, corner, site,
                                    conditions[cell] + corner * width);
        });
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
  // Two directions at an angle t give eigenvalues in the ratio tan^2(t / 2).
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

std::vector<double> distances_squared(Mesh &mesh, const Problem &problem)
{
  const std::size_t dim = mesh.dim;
  const Patches patches(mesh);
  Ladder ladder(mesh, mesh.geometry_degree, !problem.constant_coefficient);
  CellData means = patch_means(mesh, problem, patches, ladder);
  if (mesh.has_neumann_face || mesh.element != Element::conforming)
  {
    const CellData conditions = boundary_conditions(mesh, problem, patches);
    for (unsigned cell = 0; cell < mesh.n_owned; ++cell)
      for (unsigned i = 0; i < mesh.n_slots; ++i)
        impose(dim, conditions[cell] + i * dim * (dim + 1), means[cell] + i * (dim + 1));
  }

  std::vector<double> result(mesh.n_owned);
  ladder.visit(
      [&](const Rung &rung, const Indices &cells)
      {
        CellValues values(mesh, problem, Rule::gauss(mesh.kind, rung.n_points));
        const TensorProduct from_corners = Space::nodal(mesh.kind, 1).values(values.rule);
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
  internal::Mesh mesh = internal::extract_mesh(solution, problem, internal::Takes::any_element);
  internal::check_lowest_order(mesh, "averaging");
  return internal::make_estimate<dim>(
      mesh, internal::distances_squared(mesh, internal::extract_problem(problem)));
}

HYPERCIRCLE_REGISTER_ESTIMATOR(Averaging, "averaging",
                               "The distance of the flux from its patch means. For degree 1.");
} // namespace hypercircle
