#include <hypercircle/recovery/boundary_two_grid.h>

#include "core/compatibility.h"
#include "patch/extraction.h"
#include "recovery/coarse_cells.h"

#include <deal.II/fe/fe_values.h>

namespace hypercircle
{
namespace internal
{
namespace
{
/// Records that only name the owned cells.
template <int dim>
Mesh list_cells(const dealii::Triangulation<dim, dim + 1> &triangulation)
{
  AssertThrow(triangulation.get_reference_cells().size() == 1,
              InvalidInput("A mesh with several kinds of cell is not supported."));
  Mesh mesh;
  mesh.ranks = Communicator(communicator_of(triangulation));
  mesh.kind = {dim, !triangulation.all_reference_cells_are_hyper_cube()};
  mesh.n_active_cells = triangulation.n_active_cells();
  for (const auto &cell : triangulation.active_cell_iterators())
    if (cell->is_locally_owned())
    {
      mesh.addresses.emplace_back(cell->level(), cell->index());
      mesh.active_cell_indices.push_back(cell->active_cell_index());
    }
  mesh.n_owned = mesh.addresses.size();
  return mesh;
}

/// For each owned cell and point of the rule: the weight, and then the value or the surface
/// gradient.
template <int dim>
CellData sample_surface(const Solution<dim, dim + 1> &solution, const Mesh &mesh, const Rule &rule,
                        const unsigned n_fields)
{
  const auto &fe = chosen_element(solution, 0);
  CellData dofs(mesh.n_owned, fe.n_dofs_per_cell());
  read_dofs(solution, {in_system(solution, 0, index_range(0, dofs.width()))}, mesh, dofs);
  CellData result(mesh.n_owned, rule.size() * (n_fields + 1));
  mesh.for_owned_cells(
      [&](const Indices &cells)
      {
        dealii::FEValues<dim, dim + 1> values(
            solution.mapping, fe, to_quadrature<dim>(rule),
            dealii::update_JxW_values |
                (n_fields == 1 ? dealii::update_values : dealii::update_gradients));
        for (const unsigned cell : cells)
        {
          values.reinit(typename dealii::Triangulation<dim, dim + 1>::cell_iterator(
              cell_of(solution.dof_handler, mesh, cell)));
          double *out = result[cell];
          for (unsigned q = 0; q < rule.size(); ++q, out += n_fields + 1)
          {
            *out = values.JxW(q);
            AssertThrow(*out > 0., InvalidInput("The mesh has a flat cell."));
            for (const unsigned i : values.dof_indices())
              for (unsigned c = 0; c < n_fields; ++c)
                out[c + 1] += dofs[cell][i] * (n_fields == 1 ? values.shape_value(i, q)
                                                             : values.shape_grad(i, q)[c]);
          }
        }
      });
  return result;
}

/// The squared L2 distance of the samples from the polynomials on each coarse cell.
CellData distances_from_polynomials(const CoarseCells &coarse, const Rule &rule,
                                    const unsigned degree, const CellData &samples)
{
  const Space space = Space::modal(rule.kind, degree);
  std::vector<Matrix> bases;
  bases.reserve(coarse.parts.size());
  for (const Part &part : coarse.parts)
    bases.push_back(space.values(rule.within(part))
                        .dense()
                        .select_columns(space.modes_of_total_degree(degree)));
  const unsigned n = space.modes_of_total_degree(degree).size();
  const unsigned m = samples.width() / rule.size() - 1;
  const auto for_each_point = [&](const unsigned k, const auto &visit)
  {
    for (const unsigned cell : coarse.members[k])
      for (std::size_t q = 0; q < rule.size(); ++q)
        visit(&bases[coarse.part[cell]](q, 0), samples[cell][q * (m + 1)],
              samples[cell] + q * (m + 1) + 1);
  };

  // The normal equations, with the right-hand sides as further columns.
  CellData equations(coarse.size(), n * (n + m));
  for (unsigned k = 0; k < coarse.size(); ++k)
    for_each_point(k,
                   [&](const double *basis, const double weight, const double *field)
                   {
                     for (unsigned i = 0; i < n; ++i)
                       for (unsigned j = 0; j < n + m; ++j)
                         equations[k][i * (n + m) + j] +=
                             weight * basis[i] * (j < n ? basis[j] : field[j - n]);
                   });
  coarse.sum(equations);

  CellData result(coarse.size(), 1);
  Matrix both(n, n + m);
  for (unsigned k = 0; k < coarse.size(); ++k)
  {
    std::copy_n(equations[k], equations.width(), both.data());
    const Matrix fit = solve_positive(both.select_columns(index_range(0, n)),
                                      both.select_columns(index_range(n, m)));
    for_each_point(k,
                   [&](const double *basis, const double weight, const double *field)
                   {
                     for (unsigned c = 0; c < m; ++c)
                     {
                       double difference = field[c];
                       for (unsigned i = 0; i < n; ++i)
                         difference -= fit(i, c) * basis[i];
                       *result[k] += weight * difference * difference;
                     }
                   });
  }
  coarse.sum(result);
  return result;
}
} // namespace
} // namespace internal

template <int spacedim>
BoundaryTwoGrid<spacedim>::BoundaryTwoGrid(const BoundaryOperator norm, const unsigned int levels)
    : norm(norm), levels(levels)
{
  internal::check_levels(levels);
}

template <int spacedim>
Estimate<spacedim>
BoundaryTwoGrid<spacedim>::estimate(const Solution<spacedim - 1, spacedim> &solution) const
{
  using namespace internal;
  AssertThrow(solution.dof_handler.get_fe_collection().size() == 1 &&
                  solution.dof_handler.n_dofs() > 0,
              InvalidInput("The DoFHandler needs degrees of freedom, from one finite element."));
  const auto &fe = chosen_element(solution, 0);
  const bool is_density = norm == BoundaryOperator::single_layer;
  AssertThrow(
      fe.n_components() == 1 && fe.degree <= max_degree,
      InvalidInput("The element " + fe.get_name() + " is not scalar, or its degree is above 8."));
  AssertThrow(is_density ||
                  (fe.degree > 0 && fe.conforms(dealii::FiniteElementData<spacedim - 1>::H1)),
              InvalidInput("The hypersingular operator needs a continuous element, not " +
                           fe.get_name() + "."));

  const Mesh mesh = list_cells(solution.dof_handler.get_triangulation());
  const CoarseCells coarse(solution.dof_handler.get_triangulation(), mesh, levels);
  const unsigned degree = fe.degree + (is_density ? 1 : 0);
  const Rule rule = Rule::gauss(mesh.kind, degree + 2);
  const CellData distances = distances_from_polynomials(
      coarse, rule, degree, sample_surface(solution, mesh, rule, is_density ? 1 : spacedim));
  std::vector<double> squares(mesh.n_owned);
  for (unsigned k = 0; k < coarse.size(); ++k)
    for (const unsigned cell : coarse.members[k])
      squares[cell] = coarse.diameters[k] * *distances[k] / coarse.n_descendants;
  return make_estimate<spacedim>(mesh, squares);
}

template class BoundaryTwoGrid<2>;
template class BoundaryTwoGrid<3>;
} // namespace hypercircle
