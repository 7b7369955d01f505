#include "patch/extraction.h"

#include "core/compatibility.h"
#include "patch/components.h"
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
    const auto *nodal = dynamic_cast<const dealii::MappingFE<dim> *>(&mapping);
    AssertThrow(
        nodal != nullptr && nodal->is_compatible_with(dealii::ReferenceCells::get_simplex<dim>()) &&
            nodal->get_degree() <= 2,
        InvalidInput(
            "On triangles and tetrahedra the mapping must be a MappingFE with FE_SimplexP."));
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
void read_geometry(const Solution<dim> &solution, Mesh &mesh)
{
  mesh.geometry_space = Space::nodal(mesh.kind, mesh.geometry_degree);
  const std::vector<Coordinates> nodes = mesh.geometry_space.nodes().points();
  const unsigned n = nodes.size();
  mesh.geometry = CellData(mesh.n_owned, dim * n);

  const dealii::FE_Nothing<dim> no_element(solution.dof_handler.get_fe().reference_cell());
  dealii::FEValues<dim> values(solution.mapping, no_element,
                               to_quadrature<dim>(mesh.geometry_space.nodes()),
                               dealii::update_quadrature_points);
  const bool use_vertices = n == mesh.n_corners() && solution.mapping.preserves_vertex_locations();

  unsigned c = 0;
  for (const auto &cell : solution.dof_handler.get_triangulation().active_cell_iterators())
    if (mesh.is_record_of(c, cell->active_cell_index()))
    {
      if (!use_vertices)
        values.reinit(cell);
      for (unsigned i = 0; i < n; ++i)
      {
        const dealii::Point<dim> &x = use_vertices ? cell->vertex(i) : values.quadrature_point(i);
        for (unsigned d = 0; d < dim; ++d)
          mesh.geometry[c][d * n + i] = x[d];
      }
      mesh.cells[c].affine = is_affine(mesh, c, nodes);
      ++c;
    }
}

void summarize_domain(Mesh &mesh)
{
  const std::size_t n = mesh.geometry.width() / mesh.dim;
  for (unsigned d = 0; d < mesh.dim; ++d)
  {
    double low = std::numeric_limits<double>::max();
    double high = -low;
    for (unsigned cell = 0; cell < mesh.n_owned; ++cell)
      for (std::size_t i = d * n; i < (d + 1) * n; ++i)
      {
        low = std::min(low, mesh.geometry[cell][i]);
        high = std::max(high, mesh.geometry[cell][i]);
      }
    mesh.extent[d] = mesh.ranks.max(high) - mesh.ranks.min(low);
  }

  bool is_periodic = false;
  const std::vector<double> dirichlet_faces = mesh.component_sums(
      [&](const unsigned cell)
      {
        double count = 0.;
        for (const Link &link : mesh.links_of(cell))
        {
          count += link.across == Across::dirichlet ? 1. : 0.;
          is_periodic = is_periodic || link.periodic;
          mesh.has_neumann_face = mesh.has_neumann_face || link.across == Across::neumann;
        }
        return count;
      });
  for (unsigned k = 0; k < dirichlet_faces.size(); ++k)
    mesh.has_dirichlet_face[k] = dirichlet_faces[k] > 0.;
  mesh.has_neumann_face = mesh.ranks.any(mesh.has_neumann_face);
  mesh.all_dirichlet = !mesh.has_neumann_face && !mesh.ranks.any(is_periodic);
}

template <int dim>
Location<dim> to_location(const Site &site)
{
  Location<dim> location;
  for (unsigned d = 0; d < dim; ++d)
  {
    location[d] = site.x[d];
    location.normal[d] = site.normal[d];
  }
  location.material = site.material;
  location.boundary = site.boundary;
  return location;
}

static_assert(wall_id == dealii::numbers::internal_face_boundary_id);

Datum zero_on_walls(Datum datum)
{
  datum.function = [given = datum.function](const Site &site)
  { return site.boundary == wall_id ? 0. : given(site); };
  return datum;
}

} // namespace

template <int dim>
std::set<unsigned> check_supported(const Solution<dim> &solution, const Diffusion<dim> &problem,
                                   const Takes takes)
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

  std::set<unsigned> ids;
  for (const auto &cell : triangulation.active_cell_iterators())
    if (cell->is_locally_owned())
      for (const unsigned face : cell->face_indices())
        if (cell->at_boundary(face) && !cell->has_periodic_neighbor(face))
          ids.insert(cell->face(face)->boundary_id());
  if (const Communicator ranks(communicator_of(triangulation)); ranks.size() > 1)
    ids = dealii::Utilities::MPI::compute_set_union(ids, ranks.get());
  std::string list;
  for (const unsigned id : ids)
    list += (list.empty() ? "" : ", ") + std::to_string(id);
  for (const unsigned id : problem.neumann_ids)
    AssertThrow(ids.count(id) > 0 || (id == wall_id && dof_handler.get_fe_collection().size() > 1),
                InvalidInput("No boundary face has the Neumann id " + std::to_string(id) +
                             ". The ids in use are: " + (list.empty() ? "none" : list) + "."));
  return ids;
}

template <int dim>
Mesh extract_mesh(const Solution<dim> &solution, const Diffusion<dim> &problem, const Takes takes)
{
  Mesh mesh;
  mesh.boundary_ids = check_supported(solution, problem, takes);
  const auto &triangulation = solution.dof_handler.get_triangulation();
  mesh.ranks = Communicator(communicator_of(triangulation));
  mesh.dim = dim;
  mesh.kind = {dim, !triangulation.all_reference_cells_are_hyper_cube()};

  mesh.geometry_degree = degree_of(solution.mapping, mesh.kind);
  read_topology(triangulation, problem.neumann_ids, read_elements(solution, mesh), mesh);
  if (mesh.has_walls)
    mesh.boundary_ids.insert(wall_id);
  read_values(solution, mesh);
  mesh.ranks.collectively([&] { read_geometry(solution, mesh); });
  mesh.fetch_neighbors();
  find_components(triangulation, mesh);
  summarize_domain(mesh);
  return mesh;
}

template <int dim>
Datum extract_datum(const char *name, const ScalarField<dim> &field)
{
  return {name, field.constant(),
          [&field](const Site &site) { return field(to_location<dim>(site)); }};
}

template <int dim>
Problem extract_problem(const Diffusion<dim> &problem)
{
  Problem result;
  result.constant_coefficient = problem.coefficient.is_constant();
  if (const auto &scalar = problem.coefficient.scalar())
    result.coefficient = extract_datum("coefficient", *scalar);
  else
    result.tensor = [&problem](const Site &site)
    {
      const dealii::Tensor<2, dim> a = problem.coefficient(to_location<dim>(site));
      SmallMatrix<double> entries{};
      for (unsigned i = 0; i < dim; ++i)
        for (unsigned j = 0; j < dim; ++j)
          entries[i][j] = a[i][j];
      return entries;
    };
  result.reaction = extract_datum("reaction", problem.reaction);
  result.source = extract_datum("source", problem.source);
  result.dirichlet_value = zero_on_walls(extract_datum("Dirichlet value", problem.dirichlet_value));
  result.neumann_value = extract_datum("Neumann value", problem.neumann_value);
  if (problem.neumann_ids.count(wall_id) == 0)
    result.neumann_value = zero_on_walls(result.neumann_value);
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

template std::set<unsigned> check_supported(const Solution<2> &, const Diffusion<2> &, Takes);
template std::set<unsigned> check_supported(const Solution<3> &, const Diffusion<3> &, Takes);
template Mesh extract_mesh(const Solution<2> &, const Diffusion<2> &, Takes);
template Mesh extract_mesh(const Solution<3> &, const Diffusion<3> &, Takes);
template Datum extract_datum(const char *, const ScalarField<2> &);
template Datum extract_datum(const char *, const ScalarField<3> &);
template Problem extract_problem(const Diffusion<2> &);
template Problem extract_problem(const Diffusion<3> &);
template Estimate<2> make_estimate(const Mesh &, const std::vector<double> &);
template Estimate<3> make_estimate(const Mesh &, const std::vector<double> &);
} // namespace hypercircle::internal
