#include <hypercircle/core/exceptions.h>
#include <hypercircle/core/solution.h>

#include "core/compatibility.h"

#include <deal.II/fe/fe.h>

#include <algorithm>
#include <cmath>

namespace hypercircle
{
template <int dim, int spacedim>
const dealii::Mapping<dim, spacedim> &
Solution<dim, spacedim>::linear_mapping(const dealii::DoFHandler<dim, spacedim> &dof_handler)
{
  const bool has_simplices = dof_handler.get_fe_collection().size() > 0 &&
                             !dof_handler.get_fe().reference_cell().is_hyper_cube();
  return internal::linear_mapping_of<dim, spacedim>(
      has_simplices ? dealii::ReferenceCells::get_simplex<dim>()
                    : dealii::ReferenceCells::get_hypercube<dim>());
}

template <int dim, int spacedim>
const dealii::Mapping<dim, spacedim> &
Solution<dim, spacedim>::only_mapping(const dealii::hp::MappingCollection<dim, spacedim> &mappings)
{
  AssertThrow(
      mappings.size() == 1,
      InvalidInput("An hp::MappingCollection must hold one mapping, which serves all cells."));
  return mappings[0];
}

template <int dim, int spacedim>
void Solution<dim, spacedim>::check_lifetimes() const
{
  for (const auto &watch : watches)
    if (watch)
      watch->check();
}

template <int dim, int spacedim>
std::vector<double> Solution<dim, spacedim>::owned_values() const
{
  check_lifetimes();
  AssertThrow(size == dof_handler.n_dofs(),
              InvalidInput("The solution vector has " + std::to_string(size) +
                           " entries, but the DoFHandler has " +
                           std::to_string(dof_handler.n_dofs()) + " degrees of freedom."));
  const dealii::IndexSet &owned = dof_handler.locally_owned_dofs();
  AssertThrow(holds(owned), InvalidInput("The solution vector is not distributed like the "
                                         "DoFHandler. Give it the locally owned DoFs."));
  Indices indices;
  indices.reserve(owned.n_elements());
  for (const auto index : owned)
    indices.push_back(index);
  std::vector<double> values(indices.size());
  read(indices, values);
  AssertThrow(std::all_of(values.begin(), values.end(), [](double v) { return std::isfinite(v); }),
              InvalidInput("The solution vector has entries that are not finite."));
  return values;
}

template class Solution<2>;
template class Solution<3>;
template class Solution<1, 2>;
template class Solution<2, 3>;
} // namespace hypercircle
