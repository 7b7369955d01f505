#ifndef HYPERCIRCLE_TESTS_SCENARIO_H
#define HYPERCIRCLE_TESTS_SCENARIO_H

#include "support/discrete.h"
#include "support/random.h"

namespace hypercircle::testing
{
enum class Domain
{
  box,
  periodic_box,
  two_materials,
  l_shape,
  misoriented,
  ball,
  shell
};

enum class Boundary
{
  dirichlet,
  mixed,
  neumann
};

enum class Cells
{
  cubes,
  simplices,
  hanging_triangles
};

/// The kind of a problem. The seed chooses all that is left open.
struct Recipe
{
  static Recipe random(unsigned dim, std::uint64_t seed);

  static Recipe random_simplices(unsigned dim, std::uint64_t seed);
  /// Each cell has a degree of its own.
  static Recipe random_hp(unsigned dim, std::uint64_t seed);

  std::uint64_t seed = 0;
  Domain domain = Domain::box;
  Boundary boundary = Boundary::dirichlet;
  unsigned degree = 1;
  unsigned mapping_degree = 1;
  double distortion = 0.;
  unsigned random_refinements = 0;
  bool variable_coefficient = false;
  bool tensor_coefficient = false; ///< It has no effect with two materials.
  double reaction = 0.;
  Cells cells = Cells::cubes;
  unsigned max_degree = 0;
  bool few_cells = false; ///< A box has one or two cells to a side.
};

std::ostream &operator<<(std::ostream &out, const Recipe &recipe);

/// A mesh, and a problem whose solution is a known sum of waves.
template <int dim>
class Scenario
{
public:
  explicit Scenario(const Recipe &recipe, MPI_Comm communicator = MPI_COMM_WORLD);

  double error(const Solution<dim> &solution) const
  {
    return energy_error(solution, problem, value, gradient);
  }
  /// That of the exact solution, for smooth weights. It is taken on the cells of a ShapeMap.
  double exact(const Quantity<dim> &quantity, const ScalarField<dim> &function) const;
  double exact(const Quantity<dim> &quantity) const { return exact(quantity, value); }

  /// Adds alpha u to the condition on the Neumann faces.
  void add_robin_term(const ScalarField<dim> &alpha)
  {
    problem.robin_coefficient = alpha;
    problem.neumann_value = [g = problem.neumann_value, alpha, u = value](const Location<dim> &x)
    { return g(x) + alpha(x) * u(x); };
    problem = vouched(problem);
  }

  /// Those of the boundary faces that are neither Neumann faces nor periodic. The mesh is on one
  /// rank.
  std::set<dealii::types::boundary_id> dirichlet_ids() const;

  /// Gives each boundary face an id by its centre. No refinement may follow under MPI.
  void set_boundary_ids(const std::function<unsigned(const dealii::Point<dim> &)> &id_at);

  Interpolant<dim> interpolate(const ScalarField<dim> &function) const
  {
    return {mesh, discretization, function};
  }

  const std::unique_ptr<dealii::Triangulation<dim>> storage;
  dealii::Triangulation<dim> &mesh = *storage;
  models::Discretization discretization;
  Diffusion<dim> problem;
  ScalarField<dim> value = 0.;
  Gradient<dim> gradient;
  ScalarField<dim> normal_flux = 0.; ///< Of the solution, on all the boundary.

private:
  void make_mesh(const Recipe &recipe, Random &random);
  void make_problem(const Recipe &recipe, Random &random);
};
} // namespace hypercircle::testing

#endif
