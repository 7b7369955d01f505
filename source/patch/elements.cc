#include "patch/elements.h"

#include "reference/to_quadrature.h"
#include <hypercircle/core/exceptions.h>

#include <deal.II/dofs/dof_accessor.h>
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

/// The values of DoFs that other ranks own, from those ranks.
std::vector<double> fetch_values(const Communicator &ranks, const dealii::IndexSet &owned,
                                 const std::vector<double> &values, const dealii::IndexSet &wanted)
{
  if (ranks.size() == 1)
    return {};
  const auto owners = dealii::Utilities::MPI::compute_index_owner(owned, wanted, ranks.get());
  Mail mail;
  std::size_t position = 0;
  for (const dealii::types::global_dof_index index : wanted)
    mail[owners[position++]].write(index);
  Mail answers;
  for (auto &[rank, message] : ranks.exchange(std::move(mail)))
    while (!message.at_end())
      answers[rank].write(
          values[owned.index_within_set(message.read<dealii::types::global_dof_index>())]);
  mail = ranks.exchange(std::move(answers));
  std::vector<double> result;
  result.reserve(owners.size());
  for (const unsigned owner : owners)
    result.push_back(mail[owner].read<double>());
  return result;
}

/// The values of these DoFs of each owned cell.
template <int dim>
CellData read_dofs(const Solution<dim> &solution, const Indices &order, Mesh &mesh)
{
  std::vector<double> values;
  mesh.ranks.collectively([&] { values = solution.owned_values(); });
  const dealii::IndexSet &owned = solution.dof_handler.locally_owned_dofs();

  CellData result(mesh.n_owned, order.size());
  std::vector<dealii::types::global_dof_index> indices(order.size());
  std::multimap<dealii::types::global_dof_index, double *> missing;
  unsigned c = 0;
  for (const auto &cell : solution.dof_handler.active_cell_iterators())
    if (cell->is_locally_owned())
    {
      cell->get_dof_indices(indices);
      double *row = result[c++];
      for (const unsigned i : order)
        if (owned.is_element(indices[i]))
          *row++ = values[owned.index_within_set(indices[i])];
        else
          missing.emplace(indices[i], row++);
    }

  dealii::IndexSet wanted(owned.size());
  for (const auto &entry : missing)
    wanted.add_index(entry.first);
  wanted.compress();
  const std::vector<double> fetched = fetch_values(mesh.ranks, owned, values, wanted);
  for (const auto &[index, target] : missing)
    *target = fetched[wanted.index_within_set(index)];

  for (const double value : values)
    mesh.largest_value = std::max(mesh.largest_value, std::abs(value));
  mesh.largest_value = mesh.ranks.max(mesh.largest_value);
  return result;
}

/// Sets the space of a Lagrange element, and returns the DoF at each of its nodes.
template <int dim>
Indices match_nodes(const dealii::FiniteElement<dim> &fe, Mesh &mesh)
{
  if (const auto *product = dynamic_cast<const dealii::FE_Q<dim> *>(&fe))
  {
    Indices order = product->get_poly_space_numbering_inverse();
    std::vector<double> line;
    for (unsigned i = 0; i <= fe.degree; ++i)
      line.push_back(fe.unit_support_point(order[i])[0]);
    mesh.solution_space = Space(mesh.kind, std::vector(dim, Basis::lagrange(line)));
    return order;
  }
  mesh.solution_space = Space::nodal(mesh.kind, fe.degree);
  const dealii::Quadrature<dim> nodes = to_quadrature<dim>(mesh.solution_space.nodes());
  Indices order(nodes.size());
  for (unsigned i = 0; i < nodes.size(); ++i)
    while (fe.unit_support_point(order[i]).distance(nodes.point(i)) > 1e-12)
      ++order[i];
  return order;
}

/// The other elements lie in a nodal space on each cell, and are evaluated at its nodes.
template <int dim>
void interpolate(const Solution<dim> &solution, Mesh &mesh)
{
  const dealii::FiniteElement<dim> &fe = solution.dof_handler.get_fe();
  const CellData dofs = read_dofs(solution, index_range(0, fe.n_dofs_per_cell()), mesh);
  const bool is_mixed = mesh.element == Element::mixed;
  mesh.solution_space = Space::nodal(mesh.kind, fe.degree);
  const unsigned n = mesh.solution_space.size();
  mesh.solution = CellData(mesh.n_owned, n);
  mesh.flux = CellData(is_mixed ? mesh.n_owned : 0, dim * n);

  dealii::FEValues<dim> values(
      solution.mapping, fe, to_quadrature<dim>(mesh.solution_space.nodes()),
      dealii::update_values | dealii::update_quadrature_points | dealii::update_jacobians);
  unsigned c = 0;
  for (const auto &cell : solution.dof_handler.active_cell_iterators())
  {
    if (!cell->is_locally_owned())
      continue;
    values.reinit(cell);
    for (unsigned q = 0; q < n; ++q)
    {
      std::array<double, dim + 1> components{};
      for (const unsigned i : values.dof_indices())
        for (unsigned k = 0; k < fe.n_components(); ++k)
          components[k] += dofs[c][i] * values.shape_value_component(i, q, k);
      mesh.solution[c][q] = components[is_mixed ? dim : 0];
      const dealii::Tensor<2, dim> piola = adjugate(dealii::Tensor<2, dim>(values.jacobian(q)));
      for (unsigned i = 0; is_mixed && i < dim * dim; ++i)
        mesh.flux[c][i / dim * n + q] -=
            mesh.kind.volume() * piola[i / dim][i % dim] * components[i % dim];
    }
    ++c;
  }
}
} // namespace

template <int dim>
Element check_element(const dealii::FiniteElement<dim> &fe, const Takes takes)
{
  const std::optional<Element> element = classify(fe);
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

void check_lowest_order(const Mesh &mesh, const std::string &estimator)
{
  AssertThrow(mesh.degree == 1 || mesh.element != Element::conforming,
              InvalidInput("The estimator '" + estimator + "' is for degree 1. For degree " +
                           std::to_string(mesh.degree) + ", use 'patch-recovery'."));
}

template <int dim>
void read_values(const Solution<dim> &solution, Mesh &mesh)
{
  mesh.element = check_element(solution.dof_handler.get_fe(), Takes::any_element);
  if (mesh.element == Element::conforming)
    mesh.solution = read_dofs(solution, match_nodes(solution.dof_handler.get_fe(), mesh), mesh);
  else
    interpolate(solution, mesh);
}

template Element check_element(const dealii::FiniteElement<2> &, Takes);
template Element check_element(const dealii::FiniteElement<3> &, Takes);
template void read_values(const Solution<2> &, Mesh &);
template void read_values(const Solution<3> &, Mesh &);
} // namespace hypercircle::internal
