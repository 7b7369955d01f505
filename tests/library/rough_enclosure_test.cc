// The bounds enclose the error of random problems with rough data.

#include "support/cases.h"
#include "support/dimensions.h"
#include "support/rough_problem.h"

namespace hypercircle::testing
{
namespace
{
using namespace dealii;

Recipe rough_recipe(const unsigned dim, const unsigned seed)
{
  Recipe recipe = (seed % 8 < 4   ? Recipe::random
                   : seed % 8 < 7 ? Recipe::random_simplices
                                  : Recipe::random_hp)(dim, seed);
  if (recipe.domain == Domain::periodic_box)
    recipe.domain = Domain::box;
  recipe.degree = std::min(recipe.degree, dim == 2 ? 4U : 2U);
  recipe.max_degree = std::min(recipe.max_degree, dim == 2 ? 5U : 3U);
  recipe.random_refinements = std::min(recipe.random_refinements, dim == 2 ? 2U : 1U);
  // Large cells hide the most between their samples, and few of them are quick.
  recipe.few_cells = seed % 7 > 0;
  if (recipe.few_cells)
    recipe.random_refinements = dim == 2 && recipe.random_refinements == 1 ? 1 : 0;
  return recipe;
}

/// Where the true error lies beside a bound: 1 above, -1 below, and 0 within the accuracy of its
/// integration, which is raised until that is clear.
template <int dim>
class TrueError
{
public:
  TrueError(const RoughProblem<dim> &problem, const Solution<dim> &solution)
      : problem(problem), solution(solution), value(problem.error(solution, panels))
  {
  }

  int compare(const double bound, const int expected)
  {
    while (panels < (dim == 2 ? 128 : 8) && (value - bound) * expected < 3. * accuracy)
    {
      const double finer = problem.error(solution, panels *= 2);
      accuracy = std::abs(finer - std::exchange(value, finer)) + 1e-8 * value +
                 std::sqrt(value * value + 1e-13) - value; // The breaks are found to 1e-13.
    }
    return std::abs(value - bound) <= accuracy ? 0 : value > bound ? 1 : -1;
  }

private:
  const RoughProblem<dim> &problem;
  const Solution<dim> &solution;
  unsigned panels = dim == 2 ? 4 : 1;

public:
  double value;
  double accuracy = 0.02 * value;
};

template <int dim>
void check_case(const unsigned seed, const bool as_callables)
{
  const Recipe recipe = rough_recipe(dim, seed);
  RoughProblem<dim> rough(seed);
  SCOPED_TRACE(recipe);
  SCOPED_TRACE(rough.description);
  Scenario<dim> s(recipe, MPI_COMM_SELF);
  rough.set_formulas(s.problem);

  // The solver's own rule may find that rough data do not balance.
  std::optional<Solved<dim>> solved;
  std::optional<Interpolant<dim>> interpolant;
  if (seed % 5 == 0 ||
      refusal([&] { solved.emplace(s.mesh, s.problem, s.discretization); }).find("must cancel") !=
          std::string::npos)
    interpolant.emplace(s.mesh, s.discretization, rough.solution());
  const Solution<dim> solution = solved ? Solution<dim>(*solved) : Solution<dim>(*interpolant);

  // The narrowest features would take too many samples, so nobody vouches for those.
  const bool is_vouched_for = rough.feature_width() > (dim == 2 ? 0.009 : 0.06);
  if (as_callables)
    rough.set_callables(s.problem,
                        is_vouched_for ? std::optional(rough.feature_width()) : std::nullopt);
  TrueError<dim> error(rough, solution);
  for (const int side : {-1, 1})
  {
    const FluxSpace space =
        seed % 3 == 0 ? FluxSpace::brezzi_douglas_marini : FluxSpace::raviart_thomas;
    const Estimate<dim> bound = side < 0
                                    ? EquilibratedFlux<dim>(space).estimate(solution, s.problem)
                                    : LowerBound<dim>().estimate(solution, s.problem);
    if (as_callables && !is_vouched_for)
    {
      EXPECT_FALSE(bound.guaranteed || bound.bounds_residual);
      return;
    }
    const bool holds = error.compare(bound.value, side) != -side;
    if (std::getenv("HYPERCIRCLE_TEST_LOG") != nullptr)
      std::printf("%dD seed %u side %d guaranteed %d proven %d holds %d error %.4e effectivity "
                  "%.4g %s %s\n",
                  dim, seed, side, bound.guaranteed, bound.proven, holds, error.value,
                  bound.value / error.value, ::testing::PrintToString(bound.terms).c_str(),
                  rough.description.c_str());
    // On a mesh this coarse, a reaction may vanish somewhere in each cell.
    if (bound.reason.find("positive on the whole of some cell") != std::string::npos)
      continue;
    EXPECT_TRUE(bound.guaranteed) << bound.reason;
    EXPECT_TRUE(holds) << "side " << side << ": bound " << bound.value << ", error " << error.value
                       << " +- " << error.accuracy;
    if (as_callables || dim == 2)
    {
      EXPECT_EQ(bound.proven, !as_callables && bound.guaranteed) << bound.assumption;
    }
  }
}

TEST_2D_3D(RoughEnclosure, Formulas)
{
  check_cases(dim, 120, [](const unsigned seed) { check_case<dim>(seed, false); });
}

TEST_2D_3D(RoughEnclosure, Callables)
{
  check_cases(dim, 120, [](const unsigned seed) { check_case<dim>(seed, true); });
}
} // namespace
} // namespace hypercircle::testing
