#include "extraction/fields/elements.h"

#include "core/compatibility.h"
#include "core/refusal.h"

#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/fe/fe_nothing.h>
#include <deal.II/fe/fe_q.h>

namespace hypercircle::internal
{
namespace
{
template <int dim, int spacedim>
ElementFamily classify(const dealii::FiniteElement<dim, spacedim> &fe)
{
  const auto is_named = [](const auto &element, const std::string &name)
  { return element.get_name().rfind(name + '<', 0) == 0; };
  const auto &first = fe.base_element(0);
  if (fe.n_dofs_per_cell() == 0)
  {
    const auto *nothing = dynamic_cast<const dealii::FE_Nothing<dim, spacedim> *>(&first);
    return nothing != nullptr && nothing->is_dominating() ? ElementFamily::dominating_nothing
                                                          : ElementFamily::nothing;
  }
  if ((dynamic_cast<const dealii::FE_Q<dim, spacedim> *>(&fe) != nullptr &&
       fe.degree <= max_degree) ||
      (is_named(fe, "FE_SimplexP") && fe.degree <= 2))
    return ElementFamily::lagrange;
  if (fe.get_name() == "FE_P1NC" || is_named(fe, "FE_RannacherTurek") ||
      is_named(fe, "FE_CrouzeixRaviart"))
    return ElementFamily::nonconforming;
  const std::string name = fe.get_name();
  if (fe.n_components() == 1 && (name.rfind("FE_DGQ", 0) == 0 || is_named(fe, "FE_DGP") ||
                                 is_named(fe, "FE_DGPMonomial") || is_named(fe, "FE_SimplexDGP")))
    return ElementFamily::discontinuous;
  const bool is_flux = is_named(first, "FE_RaviartThomas") ||
                       is_named(first, "FE_RaviartThomasNodal") ||
                       (is_named(first, "FE_SimplexDGP") && fe.element_multiplicity(0) == dim);
  return is_flux && fe.degree == 1 && fe.n_components() <= dim + 1 ? ElementFamily::mixed
                                                                   : ElementFamily::other;
}

/// The base element that has a component.
template <typename FiniteElement>
const FiniteElement &element_of(const FiniteElement &fe, const unsigned component)
{
  if (component >= fe.n_components())
    refuse("The element " + fe.get_name() + " has no component " + std::to_string(component) + ".");
  if (const FiniteElement &first = fe.base_element(0); &first == &fe)
    return first;
  const auto [base, part] = fe.component_to_base_index(component);
  return element_of(fe.base_element(base), part);
}

/// Why an element makes no solution of a Diffusion, or an empty text.
template <typename Element>
std::string object_to(const Element &element, const bool is_alone, const bool is_component)
{
  const std::string name = element.fe->get_name();
  if (element.family == ElementFamily::other)
    return "The element " + name +
           (element.fe->n_components() > 1
                ? " has several components. Choose one with a last argument such as "
                  "FEValuesExtractors::Scalar(0)."
                : " is not supported. Use FE_Q of degree 1 to 8, FE_SimplexP, FE_DGQ, FE_DGP, "
                  "FE_SimplexDGP, or "
                  "a nonconforming or Raviart-Thomas element of lowest order.");
  if (!is_alone && element.family != ElementFamily::lagrange)
    return "An hp::FECollection may hold FE_Q and FE_Nothing, but not " + name + ".";
  if (is_component && element.family == ElementFamily::mixed)
    return "One component of a Raviart-Thomas element is no solution. Choose none.";
  return "";
}

template <int dim, int spacedim>
MPI_Comm checked_communicator(const Solution<dim, spacedim> &solution)
{
  solution.check_lifetimes();
  return communicator_of(solution.dof_handler.get_triangulation());
}
} // namespace

template <int dim, int spacedim>
Elements<dim, spacedim>::Elements(const Solution<dim, spacedim> &solution)
    : solution(solution), ranks(checked_communicator(solution))
{
  const auto &dof_handler = solution.dof_handler;
  const unsigned n = dof_handler.get_fe_collection().size();
  if (n == 0 || dof_handler.n_dofs() == 0)
    refuse("The DoFHandler has no degrees of freedom. Call distribute_dofs().");

  std::set<unsigned> in_use;
  if (n > 1)
  {
    of_cells.assign(dof_handler.get_triangulation().n_active_cells(), n);
    for (const auto &cell : dof_handler.active_cell_iterators())
      if (!cell->is_artificial())
        in_use.insert(of_cells[cell->active_cell_index()] = cell->active_fe_index());
    in_use = ranks.unite(in_use);
  }

  std::set<unsigned> used_degrees;
  for (unsigned i = 0; i < n; ++i)
  {
    const auto &whole = dof_handler.get_fe(i);
    const bool is_part = solution.component ||
                         (whole.n_components() == 1 && whole.get_name().rfind("FESystem", 0) == 0);
    const unsigned component = solution.component ? solution.component->component : 0;
    const auto &fe = is_part ? element_of(whole, component) : whole;
    list.push_back({&fe, index_range(0, fe.n_dofs_per_cell()), classify(fe),
                    fe.n_dofs_per_cell() > 0 ? std::max(fe.degree, 1U) : 0,
                    n == 1 || in_use.count(i) > 0});
    Element &element = list.back();
    has_fe_nothing = has_fe_nothing || element.is_nothing();
    if (element.is_nothing())
      continue;
    for (unsigned &dof : element.dofs)
      if (is_part)
        dof = whole.component_to_system_index(component, dof);
    if (element.is_used)
      used_degrees.insert(element.degree);
    if (objection.empty())
      objection = object_to(element, n == 1, solution.component.has_value());
    family = objection.empty() ? element.family : ElementFamily::other;
  }
  if (used_degrees.empty())
    refuse("The solution is FE_Nothing on all cells.");
  degrees.assign(used_degrees.begin(), used_degrees.end());
}

template <int dim, int spacedim>
std::set<ElementFamily> Elements<dim, spacedim>::families_of(const Indices &components) const
{
  std::set<ElementFamily> result;
  for (const Element &element : list)
    for (const unsigned c :
         components.empty() ? index_range(0, element.fe->n_components()) : components)
      if (const auto &part = element_of(*element.fe, c); part.n_dofs_per_cell() > 0)
        result.insert(classify(part));
  return result;
}

template struct Elements<2>;
template struct Elements<3>;
template struct Elements<1, 2>;
template struct Elements<2, 3>;
} // namespace hypercircle::internal
