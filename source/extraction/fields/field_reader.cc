#include "extraction/fields/field_reader.h"

#include "core/refusal.h"
#include "extraction/fields/dof_values.h"
#include "extraction/to_quadrature.h"

#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_values.h>

namespace hypercircle::internal
{
namespace
{
/// For a Lagrange element: the DoF of the whole element at each node of its space.
template <int dim>
Indices match_nodes(const typename Elements<dim>::Element &element, const Space &space)
{
  const auto *product = dynamic_cast<const dealii::FE_Q<dim> *>(element.fe);
  const dealii::Quadrature<dim> nodes = to_quadrature<dim>(space.nodes());
  Indices order =
      product != nullptr ? product->get_poly_space_numbering_inverse() : Indices(nodes.size());
  for (unsigned i = 0; i < nodes.size(); ++i)
  {
    for (; element.fe->unit_support_point(order[i]).distance(nodes.point(i)) > 1e-12; ++order[i])
      if (product != nullptr)
        refuse("Elements of one degree in an hp::FECollection must have the same support points.");
    order[i] = element.dofs[order[i]];
  }
  return order;
}

/// With the support points of the first element of this degree.
template <int dim>
Space nodal_space(const Elements<dim> &elements, const unsigned degree, const CellKind kind)
{
  const auto *product = dynamic_cast<const dealii::FE_Q<dim> *>(
      std::find_if(elements.list.begin(), elements.list.end(),
                   [&](const auto &element) { return element.is_used && element.degree == degree; })
          ->fe);
  if (product == nullptr)
    return Space::nodal(kind, degree);
  const Indices order = product->get_poly_space_numbering_inverse();
  std::vector<double> line;
  for (unsigned i = 0; i <= degree; ++i)
    line.push_back(product->unit_support_point(order[i])[0]);
  return {kind, std::vector(dim, Basis::lagrange(line))};
}

/// match_nodes() for each element that is in use.
template <int dim>
std::vector<Indices> node_orders(const Elements<dim> &elements, const FEField &field)
{
  std::vector<Indices> orders(elements.list.size());
  for (unsigned i = 0; i < orders.size(); ++i)
    if (const auto &element = elements.list[i]; element.is_used && !element.is_nothing())
      orders[i] = match_nodes<dim>(element, field.spaces[element.degree]);
  return orders;
}
} // namespace

template <int dim>
FEField extract_field(const Elements<dim> &elements, const Mesh &mesh)
{
  FEField field;
  if (elements.family != ElementFamily::lagrange)
    field =
        interpolate_field(elements, mesh, elements.family == ElementFamily::mixed ? dim + 1 : 1);
  else
  {
    field = FEField(
        mesh, mesh.n_owned, mesh.cell_degrees(),
        mesh.by_degree([&](const unsigned k) { return nodal_space(elements, k, mesh.kind); }));
    read_dofs(elements.solution, node_orders(elements, field), mesh, field.values);
  }
  if (elements.family != ElementFamily::mixed)
    field.update_ghost_values(mesh);
  field.family = elements.family;
  field.has_several_elements = elements.list.size() > 1;
  field.largest_value = mesh.ranks.max(field.values.largest());
  return field;
}

template <int dim>
std::vector<dealii::types::global_dof_index> node_indices(const Elements<dim> &elements,
                                                          const Mesh &mesh, const FEField &field)
{
  const std::vector<Indices> orders = node_orders(elements, field);
  std::vector<dealii::types::global_dof_index> result;
  std::vector<dealii::types::global_dof_index> indices;
  for (unsigned c = 0; c < mesh.n_owned; ++c)
  {
    const auto cell = cell_of(elements.solution.dof_handler, mesh, c);
    indices.resize(cell->get_fe().n_dofs_per_cell());
    cell->get_dof_indices(indices);
    for (const unsigned i : orders[cell->active_fe_index()])
      result.push_back(indices[i]);
  }
  return result;
}

template <int dim>
FEField extract_component(const Elements<dim> &elements, const Mesh &mesh)
{
  const auto is_missing = [&](const unsigned index) { return elements.on(index)->is_nothing(); };
  if (mesh.ranks.any(std::any_of(mesh.active_cell_indices.begin(), mesh.active_cell_indices.end(),
                                 is_missing)))
    refuse("A bound needs the components of the flux's rows on all cells that have unknowns.");
  FEField field = interpolate_field(elements, mesh, 1);
  field.update_ghost_values(mesh);
  field.has_several_elements = elements.list.size() > 1;
  field.largest_value = mesh.ranks.max(field.values.largest());
  return field;
}

template <int dim>
FEField interpolate_field(const Elements<dim> &elements, const Mesh &mesh,
                          const unsigned n_components)
{
  std::vector<Indices> orders(elements.list.size());
  for (unsigned i = 0; i < orders.size(); ++i)
    orders[i] = elements.list[i].dofs;
  Indices widths(mesh.n_owned);
  for (unsigned c = 0; c < mesh.n_owned; ++c)
    widths[c] = elements.on(mesh.active_cell_indices[c])->dofs.size();
  CellData dofs(widths);
  read_dofs(elements.solution, orders, mesh, dofs);

  FEField field(mesh, mesh.n_owned, mesh.cell_degrees(),
                mesh.by_degree([&](const unsigned k) { return Space::nodal(mesh.kind, k); }),
                n_components);
  mesh.for_owned_cells(
      [&](const Indices &cells)
      {
        std::vector<std::optional<dealii::FEValues<dim>>> tables(orders.size());
        for (const unsigned c : cells)
        {
          const auto cell = cell_of(elements.solution.dof_handler, mesh, c);
          const dealii::FiniteElement<dim> &fe = *elements.list[cell->active_fe_index()].fe;
          auto &values = tables[cell->active_fe_index()];
          if (!values)
            values.emplace(elements.solution.mapping, fe,
                           to_quadrature<dim>(field.space(c).nodes()),
                           dealii::update_values | dealii::update_quadrature_points |
                               dealii::update_jacobians);
          values->reinit(typename dealii::Triangulation<dim>::cell_iterator(cell));
          const unsigned n = values->n_quadrature_points;
          for (const unsigned i : values->dof_indices())
            for (unsigned k = 0; k < fe.n_components(); ++k)
              for (unsigned q = 0; q < n && fe.get_nonzero_components(i)[k]; ++q)
                field.values[c][k * n + q] += dofs[c][i] * values->shape_value_component(i, q, k);
        }
      });
  return field;
}

template <int dim>
CellData sample_surface(const Elements<dim, dim + 1> &elements, const Mesh &mesh, const Rule &rule,
                        const unsigned n_fields)
{
  const auto &solution = elements.solution;
  const auto &fe = *elements.list[0].fe;
  CellData dofs(mesh.n_owned, fe.n_dofs_per_cell());
  read_dofs(solution, {elements.list[0].dofs}, mesh, dofs);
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
            if (!(*out > 0.))
              refuse("The mesh has a flat cell.");
            for (const unsigned i : values.dof_indices())
              for (unsigned c = 0; c < n_fields; ++c)
                out[c + 1] += dofs[cell][i] * (n_fields == 1 ? values.shape_value(i, q)
                                                             : values.shape_grad(i, q)[c]);
          }
        }
      });
  return result;
}

template FEField extract_field(const Elements<2> &, const Mesh &);
template FEField extract_field(const Elements<3> &, const Mesh &);
template std::vector<dealii::types::global_dof_index> node_indices(const Elements<2> &,
                                                                   const Mesh &, const FEField &);
template std::vector<dealii::types::global_dof_index> node_indices(const Elements<3> &,
                                                                   const Mesh &, const FEField &);
template FEField extract_component(const Elements<2> &, const Mesh &);
template FEField extract_component(const Elements<3> &, const Mesh &);
template FEField interpolate_field(const Elements<2> &, const Mesh &, unsigned);
template FEField interpolate_field(const Elements<3> &, const Mesh &, unsigned);
template CellData sample_surface(const Elements<1, 2> &, const Mesh &, const Rule &, unsigned);
template CellData sample_surface(const Elements<2, 3> &, const Mesh &, const Rule &, unsigned);
} // namespace hypercircle::internal
