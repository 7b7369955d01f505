#include <hypercircle/residual/kelly.h>

#include "core/compatibility.h"
#include "core/floating_point.h"
#include "equations/diffusion/input.h"

#include <hypercircle/core/registry.h>

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_nothing.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/hp/mapping_collection.h>
#include <deal.II/hp/q_collection.h>
#include <deal.II/lac/la_parallel_vector.h>
#include <deal.II/numerics/error_estimator.h>

#include <numeric>

namespace hypercircle
{
using namespace internal;

namespace
{
/// The normal derivative that the Neumann value asks for. Kelly's estimator passes on only the
/// point, so the values, which may depend on the normal and the material, are tabulated.
template <int dim>
class NormalDerivative : public dealii::Function<dim>
{
public:
  using dealii::Function<dim>::Function;

  void insert(const dealii::Point<dim> &x, const double value) { table[to_coordinates(x)] = value; }

  double value(const dealii::Point<dim> &x, unsigned int /*component*/) const override
  {
    // Other points lie on ghost cells, whose results are not used.
    const auto entry = table.find(to_coordinates(x));
    return entry == table.end() ? 0. : entry->second;
  }

private:
  std::map<Coordinates, double> table;
};

template <int dim>
std::map<dealii::types::boundary_id, NormalDerivative<dim>>
tabulate_neumann_data(const Solution<dim> &solution, const Diffusion<dim> &problem,
                      const dealii::Quadrature<dim - 1> &quadrature, const double unit)
{
  std::map<dealii::types::boundary_id, NormalDerivative<dim>> tables;
  if (problem.neumann_ids.empty())
    return tables;
  const dealii::FE_Nothing<dim> no_element(solution.dof_handler.get_fe().reference_cell());
  dealii::FEFaceValues<dim> values(solution.mapping, no_element, quadrature,
                                   dealii::update_quadrature_points |
                                       dealii::update_normal_vectors);
  for (const auto &cell : solution.dof_handler.get_triangulation().active_cell_iterators())
    for (const unsigned face : cell->face_indices())
    {
      if (!cell->is_locally_owned() ||
          problem.neumann_ids.count(cell->face(face)->boundary_id()) == 0)
        continue;
      values.reinit(cell, face);
      for (const unsigned q : values.quadrature_point_indices())
      {
        const Location<dim> x{values.quadrature_point(q), cell->material_id(),
                              cell->face(face)->boundary_id(), values.normal_vector(q)};
        tables.try_emplace(x.boundary, solution.dof_handler.get_fe().n_components())
            .first->second.insert(x, problem.neumann_value(x) /
                                         (x.normal * problem.coefficient(x) * x.normal * unit));
      }
    }
  return tables;
}
} // namespace

template <int dim>
Estimate<dim> Kelly<dim>::estimate(const Solution<dim> &solution,
                                   const Diffusion<dim> &problem) const
{
  const DefaultFloatingPoint environment;
  const auto elements = checked_elements(*this, solution, problem);
  const dealii::DoFHandler<dim> &dof_handler = solution.dof_handler;
  const auto &triangulation = dof_handler.get_triangulation();
  const Communicator &ranks = elements.ranks;
  std::set<unsigned> ids;
  for (const auto &cell : triangulation.active_cell_iterators())
    for (unsigned face = 0; !problem.neumann_ids.empty() && face < cell->n_faces(); ++face)
      if (cell->is_locally_owned() && cell->at_boundary(face) && !cell->has_periodic_neighbor(face))
        ids.insert(cell->face(face)->boundary_id());
  check_neumann_ids(ranks.unite(ids), problem.neumann_ids);
  const bool has_simplices = !triangulation.all_reference_cells_are_hyper_cube();
  const unsigned n_points = elements.degrees.back() + 1;
  const auto quadrature =
      has_simplices ? dealii::Quadrature<dim - 1>(dealii::QGaussSimplex<dim - 1>(n_points))
                    : dealii::QGauss<dim - 1>(n_points);

  std::vector<double> owned;
  ranks.collectively([&] { owned = solution.owned_values(); });

  // deal.II sums the squares in single precision, which very large or small units would leave.
  double size = 0.;
  for (const double value : owned)
    size = std::max(size, std::abs(value));
  size = ranks.max(size) * std::pow(triangulation.begin()->diameter(), dim / 2. - 1.);
  const double unit = size > 0. ? std::ldexp(1., std::ilogb(size)) : 1.;
  for (double &value : owned)
    value /= unit;

  std::map<dealii::types::boundary_id, NormalDerivative<dim>> tables;
  ranks.collectively([&] { tables = tabulate_neumann_data(solution, problem, quadrature, unit); });
  std::map<dealii::types::boundary_id, const dealii::Function<dim> *> neumann;
  for (const auto &[id, table] : tables)
    neumann[id] = &table;

  dealii::hp::QCollection<dim - 1> rules;
  while (rules.size() < dof_handler.get_fe_collection().size())
    rules.push_back(quadrature);
  dealii::Vector<float> indicators(triangulation.n_active_cells());
  const auto run = [&](const auto &vector)
  {
    dealii::KellyErrorEstimator<dim>::estimate(
        mapping_for_kelly<dim>(solution.mapping), dof_handler, rules, neumann, vector, indicators,
        solution.component ? dof_handler.get_fe().component_mask(*solution.component)
                           : dealii::ComponentMask(),
        nullptr, dealii::numbers::invalid_unsigned_int, triangulation.locally_owned_subdomain());
  };
  if (ranks.size() == 1)
    run(dealii::Vector<double>(owned.begin(), owned.end()));
  else
  {
    dealii::LinearAlgebra::distributed::Vector<double> ghosted(
        dof_handler.locally_owned_dofs(),
        dealii::DoFTools::extract_locally_relevant_dofs(dof_handler), ranks.get());
    std::copy(owned.begin(), owned.end(), ghosted.begin());
    ghosted.update_ghost_values();
    run(ghosted);
  }

  Estimate<dim> result;
  result.indicators = indicators;
  result.indicators *= unit;
  result.value = std::sqrt(ranks.sum(std::inner_product(
      result.indicators.begin(), result.indicators.end(), result.indicators.begin(), 0.)));
  AssertThrow(
      std::isfinite(result.value),
      InvalidInput(
          "Kelly's indicators are not finite. Check the Neumann value and the coefficient."));
  return result;
}

HYPERCIRCLE_REGISTER_ESTIMATOR(Kelly, "kelly",
                               "deal.II's indicator of gradient jumps, as a baseline.");
} // namespace hypercircle
