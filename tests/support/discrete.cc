#include "support/discrete.h"

#include "core/compatibility.h"
#include "core/parallel/communicator.h"
#include "driver/meshes/simplices/simplex_conversion.h"
#include "driver/models/diffusion/diffusion_cell.h"
#include "support/round_domain.h"

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/distributed/fully_distributed_tria.h>
#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/grid/grid_tools.h>
#include <deal.II/hp/fe_values.h>

namespace hypercircle::testing
{
using namespace dealii;

namespace
{
Random random_for(const CellId &id, std::uint64_t seed)
{
  for (const char c : id.to_string())
    seed = seed * 1000003U + c;
  return Random(seed);
}
} // namespace

unsigned random_degree(const CellId &id, const models::Discretization &discretization)
{
  const unsigned lowest = discretization.degree;
  return lowest + random_for(id, 1).below(std::max(discretization.max_degree, lowest) - lowest + 1);
}

template <int dim>
void make_cube(Triangulation<dim> &mesh, const unsigned n)
{
  GridGenerator::subdivided_hyper_cube(mesh, n, 0., 1., true);
}

template <int dim>
void make_simplex_cube(Triangulation<dim> &mesh, const unsigned n)
{
  Triangulation<dim> cubes;
  make_cube(cubes, n);
  to_triangulation(internal::to_simplices(cubes), cubes, mesh);
}

template <int dim>
void make_periodic(Triangulation<dim> &mesh, const unsigned direction)
{
  std::vector<GridTools::PeriodicFacePair<typename Triangulation<dim>::cell_iterator>> faces;
  GridTools::collect_periodic_faces(mesh, 2 * direction, 2 * direction + 1, direction, faces);
  mesh.add_periodicity(faces);
}

template <int dim>
void make_sector(Triangulation<dim> &mesh, const unsigned n)
{
  const double angle = 2. * M_PI / n;
  Triangulation<dim> coarse;
  make_cube(coarse, 2);
  GridTools::transform(
      [&](Point<dim> x)
      {
        const double radius = 1. + x[0];
        x[0] = radius * std::cos(angle * x[1]);
        x[1] = radius * std::sin(angle * x[1]);
        return x;
      },
      coarse);
  for (const auto &face : coarse.active_face_iterators())
    if (face->at_boundary() && face->boundary_id() / 2 != 1)
      face->set_boundary_id(0);
  mesh.copy_triangulation(coarse);

  FullMatrix<double> rotation{IdentityMatrix(dim)};
  rotation(0, 0) = rotation(1, 1) = std::cos(angle);
  rotation(0, 1) = -(rotation(1, 0) = std::sin(angle));
  std::vector<GridTools::PeriodicFacePair<typename Triangulation<dim>::cell_iterator>> pairs;
  GridTools::collect_periodic_faces(mesh, 2, 3, 1, pairs, Tensor<1, dim>(), rotation);
  mesh.add_periodicity(pairs);
}

template <int dim>
std::unique_ptr<Triangulation<dim>> distribute_fully(Triangulation<dim> &serial)
{
  const unsigned n_ranks = Utilities::MPI::n_mpi_processes(MPI_COMM_WORLD);
  for (const auto &cell : serial.active_cell_iterators())
    cell->set_subdomain_id(cell->active_cell_index() * n_ranks / serial.n_active_cells());
  auto mesh = std::make_unique<parallel::fullydistributed::Triangulation<dim>>(MPI_COMM_WORLD);
  mesh->create_triangulation(
      TriangulationDescription::Utilities::create_description_from_triangulation(serial,
                                                                                 MPI_COMM_WORLD));
  for (const auto &cell : serial.active_cell_iterators())
    cell->set_subdomain_id(0);
  return mesh;
}

template <int dim>
void refine_where(Triangulation<dim> &mesh,
                  const std::function<bool(const Point<dim> &)> &condition)
{
  for (const auto &cell : mesh.active_cell_iterators())
    if ((cell->reference_cell().is_simplex() || !cell->is_artificial()) &&
        condition(cell->center()))
      cell->set_refine_flag();
  mesh.execute_coarsening_and_refinement();
}

template <int dim>
void refine_randomly(Triangulation<dim> &mesh, const std::uint64_t seed, const double share)
{
  for (const auto &cell : mesh.active_cell_iterators())

    if ((cell->reference_cell().is_simplex() || !cell->is_artificial()) &&
        random_for(cell->id(), seed).chance(share))
      cell->set_refine_flag();
  mesh.execute_coarsening_and_refinement();
}

template <int dim>
Interpolant<dim>::Interpolant(const Triangulation<dim> &mesh,
                              const models::Discretization &discretization,
                              const ScalarField<dim> &function)
    : Interpolant(
          mesh, models::make_elements(mesh, discretization),
          [&](const CellAccessor<dim> &cell)
          { return random_degree(cell.id(), discretization) - discretization.degree; },
          function, discretization.mapping_degree)
{
}

template <int dim>
Interpolant<dim>::Interpolant(const Triangulation<dim> &mesh, const hp::FECollection<dim> &elements,
                              const std::function<unsigned(const CellAccessor<dim> &)> &index_of,
                              const ScalarField<dim> &function, const unsigned mapping_degree)
    : mapping(models::make_mapping(mesh, mapping_degree)), dof_handler(mesh)
{
  for (const auto &cell : dof_handler.active_cell_iterators())
    if (cell->is_locally_owned() && elements.size() > 1)
      cell->set_active_fe_index(index_of(*cell));
  dof_handler.distribute_dofs(elements);
  values.reinit(dof_handler.n_dofs());
  std::map<unsigned, FEValues<dim>> tables;
  for (const auto &cell : dof_handler.active_cell_iterators())
    if (!cell->is_artificial() && cell->get_fe().n_dofs_per_cell() > 0)
    {
      const FiniteElement<dim> &fe = cell->get_fe();
      FEValues<dim> &nodes =
          tables
              .try_emplace(cell->active_fe_index(), *mapping, fe,
                           Quadrature<dim>(fe.get_unit_support_points()), update_quadrature_points)
              .first->second;
      nodes.reinit(cell);
      std::vector<types::global_dof_index> indices(fe.n_dofs_per_cell());
      cell->get_dof_indices(indices);
      for (const unsigned i : nodes.dof_indices())
        values[indices[i]] = function({nodes.quadrature_point(i), cell->material_id(), 0, {}});
    }

  AffineConstraints<double> constraints;
  make_conforming_constraints(dof_handler, constraints);
  constraints.close();
  constraints.distribute(values);
}

template <int dim>
Vector<double> gather_values(const Solution<dim> &solution)
{
  const DoFHandler<dim> &dof_handler = solution.dof_handler;
  std::vector<double> entries(dof_handler.n_dofs());
  auto index = dof_handler.locally_owned_dofs().begin();
  for (const double entry : solution.owned_values())
    entries[*index++] = entry;
  entries = internal::Communicator(internal::communicator_of(dof_handler.get_triangulation()))
                .sum(entries);
  return Vector<double>(entries.begin(), entries.end());
}

template <int dim>
double energy_error(const Solution<dim> &solution, const Diffusion<dim> &problem,
                    const ScalarField<dim> &value, const Gradient<dim> &gradient)
{
  const auto in_cells = [&](const TruePoint<dim> &point)
  {
    const Location<dim> &x = point.x;
    const Tensor<1, dim> difference = gradient(x) - point.gradients[0];
    return difference * problem.coefficient(x) * difference +
           problem.reaction(x) * std::pow(value(x) - point.values[0], 2);
  };
  const auto on_faces = [&](const TruePoint<dim> &point)
  { return problem.robin_coefficient(point.x) * std::pow(value(point.x) - point.values[0], 2); };
  const bool has_robin_faces = problem.robin_coefficient.constant() != 0.;
  return std::sqrt(integrate_on_true_cells<dim>(
      solution, in_cells, has_robin_faces ? problem.neumann_ids : std::set<types::boundary_id>(),
      on_faces));
}

template <int dim>
std::map<CellId, double> by_cell(const Triangulation<dim> &mesh, const Vector<double> &indicators)
{
  std::map<CellId, double> result;
  for (const auto &cell : mesh.active_cell_iterators())
    if (cell->is_locally_owned())
      result[cell->id()] = indicators[cell->active_cell_index()];
  return result;
}

template <int dim>
std::map<std::string, std::unique_ptr<Estimator<dim>>> all_estimators(const unsigned degree,
                                                                      const bool with_two_grid)
{
  std::map<std::string, std::unique_ptr<Estimator<dim>>> result;
  for (const auto &entry : estimator_descriptions())
    if ((degree == 1 || (entry.first != "averaging" && entry.first != "projection")) &&
        (with_two_grid || entry.first != "two-grid") && entry.first != "goal")
      result[entry.first] = make_estimator<dim>(entry.first);
  if (with_two_grid)
    result["eta_M"] = std::make_unique<TwoGrid<dim>>(1, CoarseSpace::gradients);
  result["eta_EQ"] = std::make_unique<LocalNeumann<dim>>(FaceData::equilibrated);
  result["BDM"] = std::make_unique<EquilibratedFlux<dim>>(FluxSpace::brezzi_douglas_marini);
  result["face-average"] = std::make_unique<LocalNeumann<dim>>(FaceData::face_average);
  result["gradient-average"] = std::make_unique<LocalNeumann<dim>>(FaceData::gradient_average);
  return result;
}

std::string refusal(const std::function<void()> &work)
{
  try
  {
    work();
  }
  catch (const InvalidInput &error)
  {
    return error.message();
  }
  return "(accepted)";
}

#define INSTANTIATE(dim)                                                                           \
  template void make_cube(Triangulation<dim> &, unsigned);                                         \
  template void make_simplex_cube(Triangulation<dim> &, unsigned);                                 \
  template void make_periodic(Triangulation<dim> &, unsigned);                                     \
  template void refine_where(Triangulation<dim> &,                                                 \
                             const std::function<bool(const Point<dim> &)> &);                     \
  template void refine_randomly(Triangulation<dim> &, std::uint64_t, double);                      \
  template struct Interpolant<dim>;                                                                \
  template Vector<double> gather_values(const Solution<dim> &);                                    \
  template double energy_error(const Solution<dim> &, const Diffusion<dim> &,                      \
                               const ScalarField<dim> &, const Gradient<dim> &);                   \
  template std::map<CellId, double> by_cell(const Triangulation<dim> &, const Vector<double> &);   \
  template decltype(all_estimators<dim>(0)) all_estimators<dim>(unsigned, bool)
INSTANTIATE(2);
INSTANTIATE(3);
template void make_sector(Triangulation<2> &, unsigned);
template void make_sector(Triangulation<3> &, unsigned);
template std::unique_ptr<Triangulation<2>> distribute_fully(Triangulation<2> &);
template std::unique_ptr<Triangulation<3>> distribute_fully(Triangulation<3> &);
} // namespace hypercircle::testing
