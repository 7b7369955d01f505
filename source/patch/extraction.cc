#include "patch/extraction.h"

#include "core/compatibility.h"
#include "core/threads.h"
#include "patch/connected_parts.h"
#include "patch/topology.h"
#include "reference/to_quadrature.h"

#include <deal.II/distributed/fully_distributed_tria.h>
#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/fe/fe_nothing.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/fe/mapping_cartesian.h>
#include <deal.II/fe/mapping_fe.h>
#include <deal.II/fe/mapping_q.h>

namespace hypercircle::internal
{
namespace
{
template <int dim>
unsigned degree_of(const dealii::Mapping<dim> &mapping, const CellKind kind)
{
  if (kind.is_simplex)
  {
    if (is_mapping_p1<dim>(mapping))
      return 1;
    const auto *nodal = dynamic_cast<const dealii::MappingFE<dim> *>(&mapping);
    AssertThrow(nodal != nullptr &&
                    nodal->is_compatible_with(dealii::ReferenceCells::get_simplex<dim>()) &&
                    nodal->get_degree() <= 2,
                InvalidInput("On triangles and tetrahedra the mapping must be a MappingFE with "
                             "FE_SimplexP, or MappingP1."));
    return nodal->get_degree();
  }
  if (dynamic_cast<const dealii::MappingCartesian<dim> *>(&mapping) != nullptr)
    return 1;
  const auto *polynomial = dynamic_cast<const dealii::MappingQ<dim> *>(&mapping);
  AssertThrow(polynomial != nullptr && polynomial->get_degree() <= max_degree,
              InvalidInput("The mapping must be MappingCartesian, or a MappingQ or derived class "
                           "of degree 1 to 8."));
  return polynomial->get_degree();
}

bool is_affine(const Mesh &mesh, const unsigned cell, const std::vector<Coordinates> &nodes)
{
  double deviation = 0.;
  double size = 0.;
  for (const double *x = mesh.geometry[cell]; x < mesh.geometry[cell] + mesh.geometry.width();
       x += nodes.size())
  {
    Coordinates edges{};
    for (unsigned d = 0; d < mesh.dim; ++d)
      edges[d] = x[mesh.geometry_space.corner_node(mesh.kind.is_simplex ? d + 1 : 1U << d)] - x[0];
    for (unsigned i = 0; i < nodes.size(); ++i)
    {
      size = std::max(size, std::abs(x[i]));
      deviation = std::max(deviation, std::abs(x[i] - x[0] - dot(nodes[i], edges)));
    }
  }
  return deviation <= 32. * std::numeric_limits<double>::epsilon() * size;
}

template <int dim>
void read_geometry(const Solution<dim> &solution, const ZeroedVector<Vertices> &corners, Mesh &mesh)
{
  mesh.geometry_space = Space::nodal(mesh.kind, mesh.geometry_degree);
  const std::vector<Coordinates> nodes = mesh.geometry_space.nodes().points();
  const unsigned n = nodes.size();
  mesh.geometry = CellData(mesh.n_owned, dim * n);

  const dealii::FE_Nothing<dim> no_element(solution.dof_handler.get_fe().reference_cell());
  const bool use_vertices = n == mesh.n_corners() && solution.mapping.preserves_vertex_locations();
  const auto &vertices = solution.dof_handler.get_triangulation().get_vertices();
  mesh.for_owned_cells(
      [&](const Indices &cells)
      {
        std::optional<dealii::FEValues<dim>> values;
        if (!use_vertices)
          values.emplace(solution.mapping, no_element,
                         to_quadrature<dim>(mesh.geometry_space.nodes()),
                         dealii::update_quadrature_points);
        for (const unsigned c : cells)
        {
          if (values)
            values->reinit(typename dealii::Triangulation<dim>::cell_iterator(
                cell_of(solution.dof_handler, mesh, c)));
          for (unsigned i = 0; i < n; ++i)
          {
            const dealii::Point<dim> &x =
                values ? values->quadrature_point(i) : vertices[corners[c][i]];
            for (unsigned d = 0; d < dim; ++d)
              mesh.geometry[c][d * n + i] = x[d];
          }
          mesh.cells[c].affine = is_affine(mesh, c, nodes);
        }
      });
}

void summarize_domain(const std::set<dealii::types::boundary_id> &neumann_ids, Mesh &mesh)
{
  struct Summary
  {
    std::array<double, 6> reach; ///< The greatest of each coordinate, and of its negative.
    std::set<unsigned> boundary_ids, grounded;
    bool has_neumann_face = false;
    bool is_periodic = false;
  };
  Summary all;
  all.reach.fill(std::numeric_limits<double>::lowest());
  const std::size_t n = mesh.geometry.width() / mesh.dim;
  const auto work = [&, empty = all](const std::size_t begin, const std::size_t end) -> Commit
  {
    Summary own = empty;
    for (unsigned cell = begin; cell < end; ++cell)
    {
      for (std::size_t d = 0; d < mesh.dim; ++d)
        for (const double *x = mesh.geometry[cell] + d * n; x < mesh.geometry[cell] + (d + 1) * n;
             ++x)
        {
          own.reach[d] = std::max(own.reach[d], *x);
          own.reach[3 + d] = std::max(own.reach[3 + d], -*x);
        }
      for (const Link &link : mesh.links_of(cell))
      {
        if (link.at_boundary())
          own.boundary_ids.insert(link.id);
        if (link.across == Across::dirichlet)
          own.grounded.insert(mesh.cells[cell].component);
        own.has_neumann_face = own.has_neumann_face || link.across == Across::neumann;
        own.is_periodic = own.is_periodic || link.periodic;
      }
    }
    return [&all, own]
    {
      for (unsigned i = 0; i < own.reach.size(); ++i)
        all.reach[i] = std::max(all.reach[i], own.reach[i]);
      all.boundary_ids.insert(own.boundary_ids.begin(), own.boundary_ids.end());
      all.grounded.insert(own.grounded.begin(), own.grounded.end());
      all.has_neumann_face = all.has_neumann_face || own.has_neumann_face;
      all.is_periodic = all.is_periodic || own.is_periodic;
    };
  };
  for_each_chunk(mesh.n_owned, 4096, work);

  for (unsigned d = 0; d < mesh.dim; ++d)
    mesh.extent[d] = mesh.ranks.max(all.reach[d]) + mesh.ranks.max(all.reach[3 + d]);
  for (const unsigned component : mesh.ranks.unite(all.grounded))
    mesh.has_dirichlet_face[component] = true;
  mesh.has_neumann_face = mesh.ranks.any(all.has_neumann_face);
  mesh.all_dirichlet = !mesh.has_neumann_face && !mesh.ranks.any(all.is_periodic);
  if (mesh.has_walls)
    all.boundary_ids.insert(wall_id);
  mesh.boundary_ids = check_boundary_ids(mesh.ranks, all.boundary_ids, neumann_ids);
}

static_assert(wall_id == dealii::numbers::internal_face_boundary_id);

/// Datum::formula, at the time that the formula has now.
template <int dim>
std::shared_ptr<const Expression> extract_formula(const Formula<dim> &formula, const double factor)
{
  Expression e;
  e.outputs = e.insert(formula.expression(), formula.get_time());
  for (unsigned &output : e.outputs)
    output = factor == 1. ? output : e.apply(Operation::multiply, e.number(factor), output);
  if (e.outputs.size() > 1)
  {
    const std::vector<unsigned> a = e.outputs;
    const auto times = [&](const unsigned x, const unsigned y)
    { return e.apply(Operation::multiply, x, y); };
    const auto plus = [&](const unsigned x, const unsigned y)
    { return e.apply(Operation::add, x, y); };
    // Of the rows i and j, and the columns k and l.
    const auto minor = [&](const unsigned i, const unsigned j, const unsigned k, const unsigned l)
    {
      const unsigned first = times(a[i * dim + k], a[j * dim + l]);
      return e.apply(Operation::subtract, first, times(a[i * dim + l], a[j * dim + k]));
    };
    unsigned determinant = minor(0, 1, 0, 1);
    unsigned sum = plus(a[0], a.back());
    if (dim == 3)
    {
      determinant = sum = e.number(0.);
      for (unsigned i = 0; i < 3; ++i)
      {
        determinant = plus(determinant, times(a[i], minor(1, 2, (i + 1) % 3, (i + 2) % 3)));
        sum = plus(sum, minor(i, (i + 1) % 3, i, (i + 1) % 3));
      }
    }
    e.outputs.insert(e.outputs.end(), {minor(0, 1, 0, 1), determinant, sum});
  }
  return std::make_shared<const Expression>(std::move(e));
}
} // namespace

Datum zero_on_walls(Datum datum)
{
  datum.is_zero_on_walls = true;
  datum.function = [given = datum.function](const Site &site)
  { return site.boundary == wall_id ? 0. : given(site); };
  return datum;
}

template <int dim>
void check_supported(const Solution<dim> &solution, const Takes takes)
{
  const dealii::DoFHandler<dim> &dof_handler = solution.dof_handler;
  AssertThrow(dof_handler.get_fe_collection().size() > 0 && dof_handler.n_dofs() > 0,
              InvalidInput("The DoFHandler has no degrees of freedom. Call distribute_dofs()."));
  const auto &triangulation = dof_handler.get_triangulation();
  AssertThrow(triangulation.get_reference_cells().size() == 1,
              InvalidInput("A mesh with several kinds of cell is not supported."));
  check_elements(solution, takes);
  if (!triangulation.all_reference_cells_are_hyper_cube())
  {
    AssertThrow(dof_handler.get_fe_collection().size() == 1,
                InvalidInput("An hp::FECollection is not supported on triangles and tetrahedra."));
    AssertThrow(triangulation.get_periodic_face_map().empty(),
                InvalidInput("Periodic faces are not supported on triangles and tetrahedra."));
    AssertThrow(dim == 2 || triangulation.begin_active()->level() + 1U == triangulation.n_levels(),
                InvalidInput("Tetrahedra with hanging nodes are not supported."));
  }
  AssertThrow(dynamic_cast<const dealii::parallel::fullydistributed::Triangulation<dim> *>(
                  &triangulation) == nullptr,
              InvalidInput("A parallel::fullydistributed::Triangulation is not supported. Use a "
                           "serial, shared or distributed one."));
}

std::set<unsigned> check_boundary_ids(const Communicator &ranks, const std::set<unsigned> &own,
                                      const std::set<dealii::types::boundary_id> &neumann_ids)
{
  std::set<unsigned> ids = ranks.unite(own);
  std::string list;
  for (const unsigned id : ids)
    list += (list.empty() ? "" : ", ") + std::to_string(id);
  for (const unsigned id : neumann_ids)
    AssertThrow(ids.count(id) > 0,
                InvalidInput("No boundary face has the Neumann id " + std::to_string(id) +
                             ". The ids in use are: " + (list.empty() ? "none" : list) + "."));
  return ids;
}

template <int dim>
Mesh extract_mesh(const Solution<dim> &solution,
                  const std::set<dealii::types::boundary_id> &neumann_ids, const Takes takes)
{
  Mesh mesh;
  check_supported(solution, takes);
  const auto &triangulation = solution.dof_handler.get_triangulation();
  mesh.ranks = Communicator(communicator_of(triangulation));
  mesh.dim = dim;
  mesh.kind = {dim, !triangulation.all_reference_cells_are_hyper_cube()};

  mesh.geometry_degree = degree_of(solution.mapping, mesh.kind);
  // Only the upper bound, which takes no other elements, needs the Dirichlet edges.
  read_geometry(solution,
                read_topology(triangulation, neumann_ids, read_elements(solution, takes, mesh),
                              takes == Takes::lagrange, mesh),
                mesh);
  read_values(solution, mesh);
  mesh.fetch_neighbors();
  find_components(triangulation, mesh);
  summarize_domain(neumann_ids, mesh);
  return mesh;
}

template <int dim>
Datum extract_datum(const char *name, const ScalarField<dim> &field, const double factor)
{
  Datum result{name, field.constant(), [&field, factor](const Site &site) {
                 return factor * field(to_location<dim>(site));
               }};
  if (result.constant)
    *result.constant *= factor;
  if (field.formula() != nullptr)
  {
    result.formula = extract_formula(*field.formula(), factor);
    result.constant = result.formula->constant(result.formula->outputs[0]);
  }
  return result;
}

template <int dim>
Problem extract_problem(const Diffusion<dim> &problem, const Scales &scales)
{
  Problem result;
  Datum &a = result.coefficient;
  const double factor = 1. / scales.coefficient;
  if (const auto &scalar = problem.coefficient.scalar())
    a = extract_datum("coefficient", *scalar, factor);
  else
  {
    a.name = "coefficient";
    a.tensor_dim = dim;
    a.tensor = [&problem, factor](const Site &site)
    {
      const dealii::Tensor<2, dim> value = problem.coefficient(to_location<dim>(site));
      SmallMatrix<double> entries{};
      for (unsigned i = 0; i < dim; ++i)
        for (unsigned j = 0; j < dim; ++j)
          entries[i][j] = factor * value[i][j];
      return entries;
    };
    if (problem.coefficient.formula() != nullptr)
      a.formula = extract_formula(*problem.coefficient.formula(), factor);
  }
  a.sign = Datum::Sign::positive;
  result.constant_coefficient =
      problem.coefficient.is_constant() || (a.formula && !a.formula->uses(0, variable::count));

  result.reaction = extract_datum("reaction", problem.reaction, factor);
  result.reaction.sign = Datum::Sign::not_negative;
  result.source = extract_datum("source", problem.source, factor / scales.solution);
  result.dirichlet_value = zero_on_walls(
      extract_datum("Dirichlet value", problem.dirichlet_value, 1. / scales.solution));
  result.neumann_value =
      extract_datum("Neumann value", problem.neumann_value, factor / scales.solution);
  if (problem.neumann_ids.count(wall_id) == 0)
    result.neumann_value = zero_on_walls(result.neumann_value);

  // Constants are not sampled again.
  for (const Datum *datum : {&a, &result.reaction, &result.source})
    if (std::array<double, 9> values{};
        datum == &a ? result.constant_coefficient : datum->constant.has_value())
    {
      datum->evaluate({}, values.data());
      datum->check({}, values.data());
    }
  return result;
}

template <int dim>
Estimate<dim> make_estimate(const Mesh &mesh, const std::vector<double> &indicators_squared)
{
  Estimate<dim> estimate;
  estimate.indicators.reinit(mesh.n_active_cells);
  double sum = 0.;
  for (unsigned cell = 0; cell < mesh.n_owned; ++cell)
  {
    estimate.indicators[mesh.active_cell_indices[cell]] = std::sqrt(indicators_squared[cell]);
    sum += indicators_squared[cell];
  }
  estimate.value = std::sqrt(mesh.ranks.sum(sum));
  AssertThrow(
      std::isfinite(estimate.value),
      Error("The estimate is not finite. Scale the data so that their squares fit a double."));
  return estimate;
}

template void check_supported(const Solution<2> &, Takes);
template void check_supported(const Solution<3> &, Takes);
template Mesh extract_mesh(const Solution<2> &, const std::set<dealii::types::boundary_id> &,
                           Takes);
template Mesh extract_mesh(const Solution<3> &, const std::set<dealii::types::boundary_id> &,
                           Takes);
template Datum extract_datum(const char *, const ScalarField<2> &, double);
template Datum extract_datum(const char *, const ScalarField<3> &, double);
template Problem extract_problem(const Diffusion<2> &, const Scales &);
template Problem extract_problem(const Diffusion<3> &, const Scales &);
template Estimate<2> make_estimate(const Mesh &, const std::vector<double> &);
template Estimate<3> make_estimate(const Mesh &, const std::vector<double> &);
} // namespace hypercircle::internal
