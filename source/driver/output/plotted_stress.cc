#include "driver/output/plotted_stress.h"

#include <deal.II/hp/fe_values.h>

#include <unordered_map>

namespace hypercircle::driver
{
namespace
{
/// For each point, the first DoF at the nearest node. It is empty unless the points stand for the
/// nodes of all components on all cells.
template <int dim>
std::vector<unsigned> dofs_at(const dealii::hp::FECollection<dim> &elements,
                              const std::vector<dealii::Point<dim>> &points)
{
  const dealii::FiniteElement<dim> &fe = elements[0];
  std::vector<unsigned> dofs;
  if (elements.size() > 1 || fe.n_base_elements() > 1)
    return dofs;
  const std::vector<dealii::Point<dim>> &nodes = fe.base_element(0).get_unit_support_points();
  for (const dealii::Point<dim> &x : points)
  {
    const auto is_nearer = [&](const auto &a, const auto &b)
    { return x.distance(a) < x.distance(b); };
    dofs.push_back(fe.component_to_system_index(
        0, std::min_element(nodes.begin(), nodes.end(), is_nearer) - nodes.begin()));
  }
  return std::set(dofs.begin(), dofs.end()).size() == nodes.size() ? dofs : std::vector<unsigned>();
}
} // namespace

template <int dim>
PlottedStress<dim>::PlottedStress(const models::Solver<dim> &solver, const StressLaw<dim> &law,
                                  const std::vector<dealii::Point<dim>> &unit_points)
{
  const Solution<dim> solution = solver.solution();
  const dealii::DoFHandler<dim> &dof_handler = solution.dof_handler;
  const std::size_t n = unit_points.size();
  const std::vector<unsigned> dofs = dofs_at(dof_handler.get_fe_collection(), unit_points);
  const dealii::hp::MappingCollection<dim> mappings(solution.mapping);
  dealii::hp::FEValues<dim> all_values(
      mappings, dof_handler.get_fe_collection(),
      dealii::hp::QCollection<dim>(dealii::Quadrature<dim>(unit_points)),
      dealii::update_gradients | dealii::update_quadrature_points);
  dealii::Tensor<2, dim> unit_strain;
  unit_strain[0][0] = 1.;

  places.resize(dof_handler.get_triangulation().n_active_cells() * n);
  std::unordered_multimap<dealii::types::global_dof_index, std::size_t> by_node;
  std::vector<dealii::Tensor<2, dim>> gradients(n);
  std::vector<dealii::types::global_dof_index> indices;
  for (const auto &cell : dof_handler.active_cell_iterators())
  {
    if (cell->is_artificial())
      continue;
    all_values.reinit(cell);
    const dealii::FEValues<dim> &values = all_values.get_present_fe_values();
    values[dealii::FEValuesExtractors::Vector(0)].get_function_gradients(solver.vector(),
                                                                         gradients);
    indices.resize(values.dofs_per_cell);
    cell->get_dof_indices(indices);
    for (std::size_t q = 0; q < n; ++q)
    {
      // A material may jump on the rim of the cell, so it is taken from just inside.
      const dealii::Point<dim> &x = values.quadrature_point(q);
      const Location<dim> inside{x + 1e-6 * (cell->center() - x), cell->material_id(), 0, {},
                                 cell->active_cell_index(),       unit_points[q]};
      const double stiffness = (law(inside, unit_strain) - law(inside, {})).norm();
      std::size_t &place = places[cell->active_cell_index() * n + q] = means.size();
      if (!dofs.empty())
      {
        for (auto [other, end] = by_node.equal_range(indices[dofs[q]]); other != end; ++other)
          if (std::abs(means[other->second].stiffness - stiffness) <= 1e-3 * stiffness)
            place = other->second;
        if (place == means.size())
          by_node.emplace(indices[dofs[q]], place);
      }
      if (place == means.size())
        means.push_back({stiffness});
      if (std::isfinite(gradients[q].norm_square())) // A flat corner has no gradient.
      {
        means[place].sum += law(inside, gradients[q]);
        ++means[place].count;
      }
    }
  }
}

template <int dim>
std::vector<std::string> PlottedStress<dim>::get_names() const
{
  return {"stress_xx", "stress_xy", "stress_xz", "stress_yx", "stress_yy",
          "stress_yz", "stress_zx", "stress_zy", "stress_zz", "von_mises"};
}

template <int dim>
void PlottedStress<dim>::evaluate_vector_field(
    const dealii::DataPostprocessorInputs::Vector<dim> &input,
    std::vector<dealii::Vector<double>> &output) const
{
  const std::size_t first = input.template get_cell<dim>()->active_cell_index() * output.size();
  for (std::size_t q = 0; q < output.size(); ++q)
  {
    const Mean &mean = means[places[first + q]];
    const dealii::SymmetricTensor<2, 3> stress = mean.sum / std::max(mean.count, 1.);
    for (unsigned i = 0; i < 9; ++i)
      output[q][i] = stress[i / 3][i % 3];
    output[q][9] = von_mises(stress);
  }
}

template class PlottedStress<2>;
template class PlottedStress<3>;
} // namespace hypercircle::driver
