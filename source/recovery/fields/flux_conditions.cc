#include "recovery/fields/flux_conditions.h"

#include "integration/points/cell_values.h"

namespace hypercircle::internal
{
namespace
{
/// The conditions t . a^(-1) q = du_D/dt, along the lines from a vertex to the others of its face.
void add_tangential_conditions(const Mesh &mesh, const Problem &problem, const unsigned cell,
                               const unsigned face, const unsigned corner,
                               const PlainLocation &location, FluxConditions &conditions)
{
  // A coefficient that jumps is ambiguous at the vertex itself.
  PlainLocation inside = location;
  for (unsigned i = 0; i < mesh.n_corners(); ++i)
    inside.x = inside.x + 1e-7 * (mesh.corner(cell, i) - location.x);
  SmallMatrix<double> inverse{};
  if (problem.coefficient.tensor)
    invert(mesh.dim(), problem.coefficient.tensor(inside), inverse);
  else
    inverse[0][0] = inverse[1][1] = inverse[2][2] = 1. / problem.coefficient.function(inside);

  for (unsigned other = 0; other < mesh.n_corners(); ++other)
    if (other != corner && bit(mesh.kind.face_corners(face), other) == 1)
    {
      const Coordinates line = mesh.corner(cell, other) - location.x;
      const auto value = [&](const double t)
      {
        PlainLocation moved = location;
        moved.x = location.x + t * line;
        return evaluate(problem.dirichlet_value, moved);
      };
      const double slope = 4. * value(0.5) - 3. * value(0.) - value(1.);
      conditions.add(cell, corner, inverse * line, &slope);
    }
}

} // namespace

FluxConditions::FluxConditions(const Mesh &mesh, const unsigned n_rows, const bool is_symmetric)
    : mesh(mesh), n_rows(n_rows), is_symmetric(is_symmetric),
      width(std::size_t{mesh.dim()} * (mesh.dim() + n_rows)), data(0, mesh.hats_per_cell * width)
{
}

FluxConditions FluxConditions::of_diffusion(const Input &input, const Patches &patches)
{
  const Mesh &mesh = input.mesh;
  const Problem &problem = input.problem;
  FluxConditions conditions(mesh, 1);
  if (input.solution.family != ElementFamily::mixed)
    conditions.add_neumann_values(problem.boundary, {problem.neumann_value});
  if (input.solution.family != ElementFamily::lagrange)
    for_each_boundary_vertex(
        mesh, problem.boundary, Condition::dirichlet,
        [&](const unsigned cell, const unsigned face, const unsigned corner,
            const PlainLocation &location)
        { add_tangential_conditions(mesh, problem, cell, face, corner, location, conditions); });
  conditions.close(patches);
  return conditions;
}

void FluxConditions::add_neumann_values(const Boundary &boundary, const std::vector<Datum> &values)
{
  if (boundary.has_neumann_face)
    for_each_boundary_vertex(mesh, boundary, Condition::neumann,
                             [&](const unsigned cell, unsigned /*face*/, const unsigned corner,
                                 const PlainLocation &location)
                             {
                               Coordinates given{};
                               for (std::size_t row = 0; row < n_rows; ++row)
                                 given[row] = values[row].function(location);
                               add(cell, corner, location.normal, given.data());
                             });
}

void FluxConditions::add(const unsigned cell, const unsigned corner, const Coordinates &direction,
                         const double *values)
{
  const double squared = dot(direction, direction);
  if (!std::all_of(values, values + n_rows,
                   [&](const double value) { return std::isfinite(value / squared); }))
    return;
  is_empty = false;
  data.cover(mesh.n_owned);
  double *entry = data[cell] + corner * width;
  for (std::size_t row = 0; row < mesh.dim() + n_rows; ++row)
    for (unsigned d = 0; d < mesh.dim(); ++d)
      *entry++ +=
          direction[d] * (row < mesh.dim() ? direction[row] : values[row - mesh.dim()]) / squared;
}

void FluxConditions::close(const Patches &patches)
{
  is_empty = !mesh.ranks.any(!is_empty);
  if (!is_empty)
    patches.sum(mesh, data, true);
}

void FluxConditions::impose(CellData &values, const double factor) const
{
  for (unsigned cell = 0; cell < mesh.n_owned && !is_empty; ++cell)
    for (std::size_t i = 0; i < mesh.hats_per_cell; ++i)
      if (const double *equations = data[cell] + i * width;
          std::any_of(equations, equations + width, [](const double x) { return x != 0.; }))
        impose_at(equations, factor, values[cell] + i * n_rows * mesh.dim());
}

void FluxConditions::impose_at(const double *equations, const double factor, double *flux) const
{
  const std::size_t dim = mesh.dim();
  const auto row = [&](const double *matrix, const std::size_t r)
  {
    Coordinates result{};
    std::copy_n(matrix + r * dim, dim, result.begin());
    return result;
  };
  // Two directions at an angle t give eigenvalues in the ratio tan^2(t / 2).
  constexpr double least_ratio = 0.07;
  const Eigensystem eigen(
      dim, {row(equations, 0), row(equations, 1), dim == 3 ? row(equations, 2) : Coordinates{}});
  SmallMatrix<double> change{};
  SmallMatrix<double> free = Part().axes; // The projection onto the directions without a condition.
  for (unsigned k = 0; k < dim; ++k)
    if (const Coordinates &v = eigen.vectors[k];
        eigen.values[k] > least_ratio * eigen.values[dim - 1])
    {
      for (std::size_t r = 0; r < n_rows; ++r)
        change[r] = change[r] + (factor * dot(v, row(equations + dim * dim, r)) / eigen.values[k] -
                                 dot(v, row(flux, r))) *
                                    v;
      for (unsigned d = 0; d < dim; ++d)
        free[d] = free[d] - v[d] * v;
    }

  // The mirror image of the change, as far as it leaves the conditions alone.
  for (std::size_t r = 0; r < n_rows; ++r)
  {
    const Coordinates mirrored =
        is_symmetric ? free * Coordinates{change[0][r], change[1][r], change[2][r]} : Coordinates{};
    for (std::size_t d = 0; d < dim; ++d)
      flux[r * dim + d] += change[r][d] + mirrored[d];
  }
}
} // namespace hypercircle::internal
