#include <hypercircle/recovery/boundary_two_grid.h>

#include "core/floating_point.h"
#include "equations/diffusion/input.h"
#include "extraction/fields/field_reader.h"
#include "extraction/mesh/coarse_cells.h"

namespace hypercircle
{
using namespace internal;

namespace
{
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

template <int spacedim>
BoundaryTwoGrid<spacedim>::BoundaryTwoGrid(const BoundaryOperator norm, const unsigned int levels)
    : norm(norm), levels(levels)
{
  check_levels(levels);
}

template <int spacedim>
Estimate<spacedim>
BoundaryTwoGrid<spacedim>::estimate(const Solution<spacedim - 1, spacedim> &solution) const
{
  const DefaultFloatingPoint environment;
  const Elements<spacedim - 1, spacedim> elements(solution);
  AssertThrow(elements.list.size() == 1,
              InvalidInput("The DoFHandler must have one finite element."));
  const auto &fe = *elements.list[0].fe;
  const bool is_density = norm == BoundaryOperator::single_layer;
  AssertThrow(
      fe.n_components() == 1 && fe.degree <= max_degree,
      InvalidInput("The element " + fe.get_name() + " is not scalar, or its degree is above 8."));
  AssertThrow(is_density ||
                  (fe.degree > 0 && fe.conforms(dealii::FiniteElementData<spacedim - 1>::H1)),
              InvalidInput("The hypersingular operator needs a continuous element, not " +
                           fe.get_name() + "."));

  const Mesh mesh = list_cells(elements);
  const CoarseCells coarse(solution.dof_handler.get_triangulation(), mesh, levels);
  const unsigned degree = fe.degree + (is_density ? 1 : 0);
  const Rule rule = Rule::gauss(mesh.kind, degree + 2);
  const CellData distances = distances_from_polynomials(
      coarse, rule, degree, sample_surface(elements, mesh, rule, is_density ? 1 : spacedim));
  std::vector<double> squares(mesh.n_owned);
  for (unsigned k = 0; k < coarse.size(); ++k)
    for (const unsigned cell : coarse.members[k])
      squares[cell] = coarse.diameters[k] * *distances[k] / coarse.n_descendants;
  return make_estimate<spacedim>(mesh, squares);
}

template class BoundaryTwoGrid<2>;
template class BoundaryTwoGrid<3>;
} // namespace hypercircle
