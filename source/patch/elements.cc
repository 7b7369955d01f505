#include "patch/elements.h"

#include "patch/cell_values.h"
#include "reference/to_quadrature.h"
#include <hypercircle/core/exceptions.h>

#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/fe/fe_nothing.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_values.h>

namespace hypercircle::internal
{
namespace
{
template <int dim>
bool is_named(const dealii::FiniteElement<dim> &fe, const std::string &name)
{
  return fe.get_name().rfind(name + '<', 0) == 0;
}

template <int dim>
std::optional<Element> classify(const dealii::FiniteElement<dim> &fe)
{
  if ((dynamic_cast<const dealii::FE_Q<dim> *>(&fe) != nullptr && fe.degree <= max_degree) ||
      (is_named(fe, "FE_SimplexP") && fe.degree <= 2))
    return Element::conforming;
  if (fe.get_name() == "FE_P1NC" || is_named(fe, "FE_RannacherTurek") ||
      is_named(fe, "FE_CrouzeixRaviart"))
    return Element::nonconforming;
  const dealii::FiniteElement<dim> &flux = fe.base_element(0);
  const bool is_flux = is_named(flux, "FE_RaviartThomas") ||
                       is_named(flux, "FE_RaviartThomasNodal") ||
                       (is_named(flux, "FE_SimplexDGP") && fe.element_multiplicity(0) == dim);
  if (is_flux && fe.degree == 1 && fe.n_components() <= dim + 1)
    return Element::mixed;
  return std::nullopt;
}

template <int dim>
Occupant occupant_of(const dealii::FiniteElement<dim> &fe)
{
  if (fe.n_dofs_per_cell() > 0)
    return {static_cast<std::uint8_t>(std::max(fe.degree, 1U)), {}};
  const auto *nothing = dynamic_cast<const dealii::FE_Nothing<dim> *>(&fe.base_element(0));
  return {0, nothing != nullptr && nothing->is_dominating() ? Across::dirichlet : Across::neumann};
}

/// For a Lagrange element: the DoF at each node of its space.
template <int dim>
Indices match_nodes(const dealii::FiniteElement<dim> &fe, const Space &space)
{
  const auto *product = dynamic_cast<const dealii::FE_Q<dim> *>(&fe);
  const dealii::Quadrature<dim> nodes = to_quadrature<dim>(space.nodes());
  Indices order =
      product != nullptr ? product->get_poly_space_numbering_inverse() : Indices(nodes.size());
  for (unsigned i = 0; i < nodes.size(); ++i)
    while (fe.unit_support_point(order[i]).distance(nodes.point(i)) > 1e-12)
    {
      AssertThrow(
          product == nullptr,
          InvalidInput(
              "Elements of one degree in an hp::FECollection must have the same support points."));
      ++order[i];
    }
  return order;
}

template <int dim>
Space nodal_space(const dealii::FiniteElement<dim> &fe, const CellKind kind)
{
  const auto *product = dynamic_cast<const dealii::FE_Q<dim> *>(&fe);
  if (product == nullptr)
    return Space::nodal(kind, fe.degree);
  const Indices order = product->get_poly_space_numbering_inverse();
  std::vector<double> line;
  for (unsigned i = 0; i <= fe.degree; ++i)
    line.push_back(fe.unit_support_point(order[i])[0]);
  return {kind, std::vector(dim, Basis::lagrange(line))};
}

/// Evaluates all components of any element at the nodes of the owned cells, one component after the
/// other. A polynomial element lies in that nodal space.
template <int dim>
CellData interpolate(const Solution<dim> &solution, const Mesh &mesh)
{
  std::vector<Indices> orders;
  orders.reserve(solution.dof_handler.get_fe_collection().size());
  for (unsigned i = 0; i < solution.dof_handler.get_fe_collection().size(); ++i)
    orders.push_back(
        in_system(solution, i, index_range(0, chosen_element(solution, i).n_dofs_per_cell())));
  const auto index = [&](const unsigned c)
  { return cell_of(solution.dof_handler, mesh, c)->active_fe_index(); };
  Indices widths(mesh.n_owned);
  for (unsigned c = 0; c < mesh.n_owned; ++c)
    widths[c] = orders[index(c)].size();
  CellData dofs(widths);
  read_dofs(solution, orders, mesh, dofs);

  CellData result = mesh.make_data(mesh.n_owned, mesh.cell_degrees(),
                                   [&](const unsigned k)
                                   { return mesh.n_components * mesh.solution_spaces[k].size(); });
  mesh.for_owned_cells(
      [&](const Indices &cells)
      {
        std::vector<std::optional<dealii::FEValues<dim>>> tables(orders.size());
        for (const unsigned c : cells)
        {
          const dealii::FiniteElement<dim> &fe = chosen_element(solution, index(c));
          auto &values = tables[index(c)];
          if (!values)
            values.emplace(solution.mapping, fe, to_quadrature<dim>(mesh.solution_space(c).nodes()),
                           dealii::update_values | dealii::update_quadrature_points |
                               dealii::update_jacobians);
          values->reinit(typename dealii::Triangulation<dim>::cell_iterator(
              cell_of(solution.dof_handler, mesh, c)));
          const unsigned n = values->n_quadrature_points;
          for (const unsigned i : values->dof_indices())
            for (unsigned k = 0; k < mesh.n_components; ++k)
              for (unsigned q = 0; q < n && fe.get_nonzero_components(i)[k]; ++q)
                result[c][k * n + q] += dofs[c][i] * values->shape_value_component(i, q, k);
        }
      });
  return result;
}

/// Takes the components of a mixed solution apart, and pulls its flux back to the reference cell.
void split_mixed(const CellData &components, Mesh &mesh)
{
  const Space &space = mesh.solution_spaces[mesh.degree];
  const unsigned n = mesh.dim * space.size();
  mesh.flux = CellData(mesh.n_owned, n);
  MappedPoints nodes(mesh, space.nodes());
  LaneVector values(n + space.size(), 0.);
  for_each_batch(index_range(0, mesh.n_owned),
                 [&](const Batch &batch)
                 {
                   nodes.reinit(batch);
                   components.gather(batch, values.data());
                   for (unsigned i = 0; i < n; ++i)
                     values[i] *= -1.;
                   nodes.pull_fluxes(values.data());
                   mesh.flux.scatter(batch, values.data());
                   mesh.solution.scatter(batch, &values[n]);
                 });
}

template <int dim>
Element check_element(const dealii::FiniteElement<dim> &fe, const Takes takes)
{
  const std::optional<Element> element = classify(fe);
  AssertThrow(element || fe.n_components() == 1,
              InvalidInput("The element " + fe.get_name() +
                           " has several components. Choose one with a last argument such as "
                           "FEValuesExtractors::Scalar(0)."));
  AssertThrow(
      element,
      InvalidInput("The element " + fe.get_name() +
                   " is not supported. Use FE_Q of degree 1 to 8, FE_SimplexP, or with 'averaging' "
                   "a nonconforming or Raviart-Thomas element of lowest order."));
  AssertThrow(
      element == Element::conforming || takes == Takes::any_element,
      InvalidInput("This estimator needs a continuous Lagrange element. For a " +
                   std::string(element == Element::mixed ? "Raviart-Thomas" : "nonconforming") +
                   " solution, use 'averaging' or 'projection'."));
  return *element;
}
} // namespace

template <int dim>
Element check_elements(const Solution<dim> &solution, const Takes takes)
{
  if (takes == Takes::any_system)
  {
    AssertThrow(!solution.component,
                InvalidInput("A FluxProblem sees all components of the solution. Choose none."));
    AssertThrow(solution.dof_handler.get_fe_collection().max_degree() <= max_degree,
                InvalidInput("The degree of the element must not be above 8."));
    return Element::system;
  }
  const unsigned n_elements = solution.dof_handler.get_fe_collection().size();
  if (n_elements == 1)
  {
    const Element element = check_element(chosen_element(solution, 0), takes);
    AssertThrow(
        element != Element::mixed || !solution.component,
        InvalidInput("One component of a Raviart-Thomas element is no solution. Choose none."));
    return element;
  }
  for (unsigned i = 0; i < n_elements; ++i)
    if (const dealii::FiniteElement<dim> &fe = chosen_element(solution, i); !occupant_of(fe).wall)
      AssertThrow(check_element(fe, Takes::any_element) == Element::conforming &&
                      fe.reference_cell().is_hyper_cube(),
                  InvalidInput("An hp::FECollection may hold FE_Q and FE_Nothing, but not " +
                               fe.get_name() + "."));
  return Element::conforming;
}

template <int dim>
bool is_lagrange(const Solution<dim> &solution)
{
  for (unsigned i = 0; i < solution.dof_handler.get_fe_collection().size(); ++i)
    if (const dealii::FiniteElement<dim> &fe = chosen_element(solution, i);
        !occupant_of(fe).wall && classify(fe) != Element::conforming)
      return false;
  return true;
}

void check_one_degree(const Mesh &mesh, const std::string &estimator)
{
  AssertThrow(mesh.degrees.size() == 1,
              InvalidInput("The estimator '" + estimator +
                           "' needs one degree on all cells. Use 'patch-recovery'."));
}

void check_lowest_order(const Mesh &mesh, const std::string &estimator)
{
  AssertThrow(mesh.degree == 1 || mesh.element == Element::nonconforming,
              InvalidInput("The estimator '" + estimator + "' is for degree 1. For degree " +
                           std::to_string(mesh.degree) + ", use 'patch-recovery'."));
}

template <int dim>
std::vector<Occupant> read_elements(const Solution<dim> &solution, const Takes takes, Mesh &mesh)
{
  mesh.element = check_elements(solution, takes);
  mesh.n_components = chosen_element(solution, 0).n_components();
  std::vector<Occupant> elements;
  for (unsigned i = 0; i < solution.dof_handler.get_fe_collection().size(); ++i)
    mesh.has_walls =
        elements.emplace_back(occupant_of(chosen_element(solution, i))).wall || mesh.has_walls;
  mesh.has_several_elements = elements.size() > 1;

  std::vector<Occupant> occupants(solution.dof_handler.get_triangulation().n_active_cells(),
                                  elements[0]);
  std::vector<double> counts(elements.size(), mesh.has_several_elements ? 0. : 1.);
  if (mesh.has_several_elements)
  {
    for (const auto &cell : solution.dof_handler.active_cell_iterators())
      if (cell->is_artificial())
        occupants[cell->active_cell_index()] = {};
      else
      {
        occupants[cell->active_cell_index()] = elements[cell->active_fe_index()];
        counts[cell->active_fe_index()] += 1.;
      }
    counts = mesh.ranks.sum(counts);
  }

  std::map<unsigned, unsigned> in_use;
  for (unsigned i = 0; i < elements.size(); ++i)
    if (counts[i] > 0. && !elements[i].wall && in_use.emplace(elements[i].degree, i).second)
      mesh.degrees.push_back(elements[i].degree);
  AssertThrow(!in_use.empty(), InvalidInput("The solution is FE_Nothing on all cells."));
  std::sort(mesh.degrees.begin(), mesh.degrees.end());
  mesh.degree = mesh.degrees.back();
  mesh.solution_spaces = mesh.by_degree(
      [&](const unsigned degree)
      {
        return mesh.element == Element::system
                   ? Space::nodal(mesh.kind, degree)
                   : nodal_space(chosen_element(solution, in_use[degree]), mesh.kind);
      });
  return occupants;
}

template <int dim>
void read_values(const Solution<dim> &solution, Mesh &mesh)
{
  mesh.solution =
      mesh.make_data(mesh.n_owned, mesh.cell_degrees(),
                     [&](const unsigned degree) { return mesh.solution_spaces[degree].size(); });
  if (mesh.element != Element::conforming)
  {
    CellData values = interpolate(solution, mesh);
    if (mesh.element == Element::mixed)
      split_mixed(values, mesh);
    else
      (mesh.element == Element::system ? mesh.components : mesh.solution) = std::move(values);
    return;
  }
  std::vector<Indices> orders(solution.dof_handler.get_fe_collection().size());
  for (unsigned i = 0; i < orders.size(); ++i)
    if (const dealii::FiniteElement<dim> &fe = chosen_element(solution, i);
        std::count(mesh.degrees.begin(), mesh.degrees.end(), occupant_of(fe).degree) > 0)
      orders[i] = in_system(solution, i, match_nodes(fe, mesh.solution_spaces[fe.degree]));
  read_dofs(solution, orders, mesh, mesh.solution);
  mesh.largest_value = mesh.ranks.max(mesh.solution.largest());
}

template bool is_lagrange(const Solution<2> &);
template bool is_lagrange(const Solution<3> &);
template Element check_elements(const Solution<2> &, Takes);
template Element check_elements(const Solution<3> &, Takes);
template std::vector<Occupant> read_elements(const Solution<2> &, Takes, Mesh &);
template std::vector<Occupant> read_elements(const Solution<3> &, Takes, Mesh &);
template void read_values(const Solution<2> &, Mesh &);
template void read_values(const Solution<3> &, Mesh &);
} // namespace hypercircle::internal
