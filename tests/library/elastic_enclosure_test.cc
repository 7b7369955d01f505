// The bounds and the interval hold for random problems of elasticity, whose solutions are known.

#include "support/cases.h"
#include "support/dimensions.h"
#include "support/elastic_scenario.h"
#include "support/rough_problem.h"

#include <gmock/gmock.h>

namespace hypercircle::testing::elastic_enclosure
{
namespace
{
/// In 3D, three of four meshes have tetrahedra.
Recipe draw_recipe(const unsigned dim, const unsigned seed)
{
  const bool has_cubes = seed % 4 < 4 - dim;
  Recipe recipe = (!has_cubes      ? Recipe::random_simplices
                   : seed % 5 == 0 ? Recipe::random_hp
                                   : Recipe::random)(dim, seed);
  if (recipe.domain == Domain::two_materials || (dim == 3 && seed % 16 < 12))
  {
    recipe.domain =
        has_cubes && recipe.max_degree == 0 && seed % 7 < 2 ? Domain::periodic_box : Domain::box;
    recipe.mapping_degree = 1;
  }
  recipe.degree = std::min(recipe.degree, dim == 2 ? 4U : 2U);
  recipe.max_degree = std::min(recipe.max_degree, dim == 2 ? 4U : 2U);
  recipe.few_cells = dim == 3;
  recipe.random_refinements = std::min(recipe.random_refinements, 4U - dim);
  return recipe;
}

/// A cell may be too coarse for a curved shape.
template <int dim>
bool is_guaranteed(const Estimate<dim> &estimate)
{
  EXPECT_TRUE(estimate.guaranteed || estimate.too_coarse) << estimate.reason;
  return estimate.guaranteed;
}

template <int dim>
void check_bounds(const Solution<dim> &solution, const LinearElasticity<dim> &problem,
                  const double error, const std::string &label)
{
  const Estimate<dim> upper = EquilibratedFlux<dim>().estimate(solution, problem);
  const Estimate<dim> lower = LowerBound<dim>().estimate(solution, problem);
  if (std::getenv("HYPERCIRCLE_TEST_LOG") != nullptr)
    std::printf("%dD %s %s guaranteed %d upper %.4g lower %.4g rollers %zu %s\n", dim,
                solution.dof_handler.get_fe().reference_cell().is_simplex() ? "simplices" : "cubes",
                label.c_str(), upper.guaranteed, upper.value / error, lower.value / error,
                problem.roller_ids.size(), ::testing::PrintToString(upper.terms).c_str());
  if (is_guaranteed(upper))
  {
    EXPECT_GE(upper.value, error) << ::testing::PrintToString(upper.terms);
  }
  EXPECT_TRUE(lower.guaranteed) << lower.reason;
  // The test's own sum of squares underflows below this.
  EXPECT_LE(lower.value, std::max(error, 1e-150));
}

template <int dim>
void check_smooth(const unsigned seed)
{
  const Recipe recipe = draw_recipe(dim, seed);
  SCOPED_TRACE(recipe);
  ElasticScenario<dim> s(recipe, MPI_COMM_SELF);
  Random random(seed);
  const bool is_loose = random.chance(0.25);
  s.scalar.discretization.solver_tolerance =
      is_loose ? std::pow(10., random.between(-4., 0.)) : 1e-12;

  // A reaction must not touch other supports, and a free body takes no weight.
  s.scalar.problem.neumann_ids.insert(s.problem.neumann_ids.begin(), s.problem.neumann_ids.end());
  s.scalar.problem.neumann_ids.insert({20, 21});
  ElasticQuantity<dim> quantity;
  const bool has_goal = !s.scalar.dirichlet_ids().empty() && seed % 3 == 0;
  quantity.weight = Formula<dim>(dim == 2 ? "1 + y; sin(2*x)" : "1 + y; sin(2*x); z");
  if (!s.problem.neumann_ids.empty())
    quantity.boundary_weight = dealii::Point<dim>::unit_vector(1);
  if (random.chance(0.5))
  {
    quantity.flux_ids = s.scalar.dirichlet_ids();
    quantity.flux_ids.insert(s.problem.roller_ids.begin(), s.problem.roller_ids.end());
    quantity.direction[0] = 1. / s.problem.lame_constants({}).second;
  }
  const bool has_opposite_roller = s.problem.roller_ids.count(21) > 0;
  if (has_opposite_roller)
    quantity = {
        {}, {}, {21}, dealii::Point<dim>::unit_vector(0) / s.problem.lame_constants({}).second};

  const SolvedSolid<dim> solved(s.scalar.mesh, s.problem, s.scalar.discretization,
                                has_goal || has_opposite_roller ? &quantity : nullptr);
  check_bounds<dim>(solved, s.problem, s.error(solved),
                    std::string(is_loose ? "loose " : "smooth ") + std::to_string(s.poisson_ratio) +
                        " " + std::to_string(seed));
  if (!has_goal && !has_opposite_roller)
    return;
  const Estimate<dim> goal =
      GoalInterval<dim>().estimate(solved, s.problem, quantity, solved.solver.dual_solution());
  const double miss = std::abs(s.exact(quantity) - goal.interval->midpoint());
  if (std::getenv("HYPERCIRCLE_TEST_LOG") != nullptr)
    std::printf("goal guaranteed %d miss/radius %.4g\n", goal.guaranteed, miss / goal.value);
  if (is_guaranteed(goal))
  {
    EXPECT_LE(miss, goal.value) << ::testing::PrintToString(goal.terms);
  }
}

template <int dim>
void check_rough(const unsigned seed)
{
  Recipe recipe = draw_recipe(dim, seed);
  recipe.few_cells = true;
  recipe.domain = recipe.domain == Domain::periodic_box ? Domain::box : recipe.domain;
  recipe.boundary = recipe.boundary == Boundary::neumann ? Boundary::dirichlet : recipe.boundary;
  recipe.random_refinements = std::min(recipe.random_refinements, 3U - dim);
  recipe.degree = std::min(recipe.degree, 5U - dim);
  RoughProblem<dim> rough(seed, false);
  SCOPED_TRACE(recipe);
  SCOPED_TRACE(rough.description);
  Scenario<dim> s(recipe, MPI_COMM_SELF);
  Random random(seed);
  dealii::Tensor<1, dim> along;
  for (unsigned d = 0; d < dim; ++d)
    along[d] = random.between(-1., 1.);
  const double nu = std::array{0., 0.3, 0.3, 0.4999}[random.below(4)];
  LinearElasticity<dim> problem;
  if (!s.dirichlet_ids().empty())
    problem.neumann_ids = s.problem.neumann_ids;
  rough.set_elastic_formulas(problem, along, 2. * nu / (1. - 2. * nu));
  const SolvedSolid<dim> solved(s.mesh, problem, s.discretization);
  check_bounds<dim>(solved, problem, rough.error(solved, dim == 2 ? 32 : 4),
                    "rough " + std::to_string(nu) + " " + std::to_string(seed));
}

TEST_2D_3D(ElasticEnclosure, Smooth)
{
  check_cases(dim, 100, check_smooth<dim>);
}

TEST_2D_3D(ElasticEnclosure, Rough)
{
  check_cases(dim, 40, check_rough<dim>);
}
} // namespace
} // namespace hypercircle::testing::elastic_enclosure
