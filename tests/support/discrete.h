#ifndef HYPERCIRCLE_TESTS_DISCRETE_H
#define HYPERCIRCLE_TESTS_DISCRETE_H

#include "driver/models/diffusion/diffusion_solver.h"
#include "support/vouched.h"

#include <hypercircle/hypercircle.h>

#include <deal.II/distributed/shared_tria.h>
#include <deal.II/distributed/tria.h>
#include <deal.II/grid/cell_id.h>

namespace hypercircle::testing
{
/// Sets the Neumann value of a problem, or zero if it has no Neumann ids.
template <typename Problem, typename Value>
void set_neumann_value(Problem &problem, Value &&value)
{
  problem.neumann_value = Problem().neumann_value;
  if (!problem.neumann_ids.empty())
    problem.neumann_value = std::forward<Value>(value);
}

template <int dim>
using Forest = dealii::parallel::distributed::Triangulation<dim>;

template <int dim>
using Gradient = std::function<dealii::Tensor<1, dim>(const Location<dim> &)>;

/// An empty triangulation for simplices.
template <int dim>
struct Shared : dealii::parallel::shared::Triangulation<dim>
{
  explicit Shared(MPI_Comm communicator = MPI_COMM_WORLD, const bool artificial_cells = true)
      : dealii::parallel::shared::Triangulation<dim>(communicator, Shared::none, artificial_cells,
                                                     Shared::partition_zorder)
  {
  }
};

/// The unit cube, with each of n^dim cubes cut along its diagonal. The ids are those of
/// make_cube().
template <int dim>
void make_simplex_cube(dealii::Triangulation<dim> &mesh, unsigned n);

/// The unit cube of n^dim coarse cells. The side x_d = s has the id 2 d + s.
template <int dim>
void make_cube(dealii::Triangulation<dim> &mesh, unsigned n);

/// Joins the two sides of a cube along an axis.
template <int dim>
void make_periodic(dealii::Triangulation<dim> &mesh, unsigned direction);

/// One of @p n sectors of the ring between the radii 1 and 2, in 3D of the height 1, with straight
/// cells. Its two cuts are periodic, and the other faces have the id 0.
template <int dim>
void make_sector(dealii::Triangulation<dim> &mesh, unsigned n);

/// A parallel::fullydistributed::Triangulation with the same cells.
template <int dim>
std::unique_ptr<dealii::Triangulation<dim>> distribute_fully(dealii::Triangulation<dim> &serial);

/// Refines the cells whose centre meets a condition.
template <int dim>
void refine_where(dealii::Triangulation<dim> &mesh,
                  const std::function<bool(const dealii::Point<dim> &)> &condition);

/// Refines a share of the cells, the same ones on any number of ranks.
template <int dim>
void refine_randomly(dealii::Triangulation<dim> &mesh, std::uint64_t seed, double share);

/// One of the degrees of a discretization for a cell, the same on any number of ranks.
unsigned random_degree(const dealii::CellId &id, const models::Discretization &discretization);

/// The continuous interpolant of a function, on any kind of triangulation.
template <int dim>
struct Interpolant
{
  Interpolant(const dealii::Triangulation<dim> &mesh, const unsigned degree,
              const ScalarField<dim> &function, const unsigned mapping_degree = 1)
      : Interpolant(mesh, models::Discretization{degree, mapping_degree}, function)
  {
  }
  /// With random degrees, if there are several.
  Interpolant(const dealii::Triangulation<dim> &mesh, const models::Discretization &discretization,
              const ScalarField<dim> &function);
  /// With the element that @p index_of chooses for each cell. All components get the same function.
  Interpolant(const dealii::Triangulation<dim> &mesh, const dealii::hp::FECollection<dim> &elements,
              const std::function<unsigned(const dealii::CellAccessor<dim> &)> &index_of,
              const ScalarField<dim> &function, unsigned mapping_degree = 1);

  operator Solution<dim>() const { return {*mapping, dof_handler, values}; }

  std::unique_ptr<dealii::Mapping<dim>> mapping;
  dealii::DoFHandler<dim> dof_handler;
  dealii::Vector<double> values; ///< Of global size. The locally relevant entries are set.
};

/// The quantities of a solver: this one, if there is one.
template <typename QuantityType>
std::vector<models::NamedQuantity<QuantityType>> listed(const QuantityType *quantity)
{
  if (quantity == nullptr)
    return {};
  return {{*quantity}};
}

/// The Galerkin solution, with random degrees if there are several.
template <int dim>
struct Solved : models::DiffusionSolver<dim>
{
  Solved(dealii::Triangulation<dim> &mesh, const Diffusion<dim> &problem,
         const models::Discretization &choices, const Quantity<dim> *quantity = nullptr)
      : models::DiffusionSolver<dim>(mesh, problem, choices, listed(quantity))
  {
    this->set_degrees([&](const auto &cell) { return random_degree(cell->id(), choices); });
    this->solve([](const char *) {});
  }
  Solved(dealii::Triangulation<dim> &mesh, const Diffusion<dim> &problem, const unsigned degree)
      : Solved(mesh, problem, models::Discretization{degree, 1, 1e-13})
  {
  }

  operator Solution<dim>() const { return this->solution(); }
};

/// All entries, on each rank.
template <int dim>
dealii::Vector<double> gather_values(const Solution<dim> &solution);

/// |||u - u_h||| for a u that is smooth on each cell. It is taken on the cells of a ShapeMap.
template <int dim>
double energy_error(const Solution<dim> &solution, const Diffusion<dim> &problem,
                    const ScalarField<dim> &value, const Gradient<dim> &gradient);

/// The indicators of the owned cells.
template <int dim>
std::map<dealii::CellId, double> by_cell(const dealii::Triangulation<dim> &mesh,
                                         const dealii::Vector<double> &indicators);

/// Every estimator of the energy norm that takes this degree, with each choice of its parameters,
/// by name. Only a mesh that was last refined globally takes two-grid.
template <int dim>
std::map<std::string, std::unique_ptr<Estimator<dim>>> all_estimators(unsigned degree,
                                                                      bool with_two_grid = false);

/// The message of the InvalidInput that @p work throws, or a text that says it threw none.
std::string refusal(const std::function<void()> &work);
} // namespace hypercircle::testing

#endif
