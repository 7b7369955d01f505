// The bounds enclose the error of random problems.

#include "support/dimensions.h"
#include "support/scenario.h"

namespace hypercircle::testing
{
namespace
{
/// HYPERCIRCLE_TEST_CASES sets the number of cases on cubes, of which three in four are 2D. There
/// are as many again on triangles, and half as many on tetrahedra.
template <int dim>
unsigned n_cases()
{

  const int by_default = dealii::Utilities::MPI::n_mpi_processes(MPI_COMM_WORLD) == 1 ? 120 : 32;
  return from_environment("HYPERCIRCLE_TEST_CASES", by_default) * (dim == 2 ? 9 : 2) / 12;
}

template <int dim>
void expect_enclosure(const Scenario<dim> &scenario, const Solution<dim> &solution,
                      const int extra_degree)
{
  const double error = scenario.error(solution);
  const auto check = [&](const Estimate<dim> &bound, const char *name)
  {
    EXPECT_TRUE(bound.guaranteed) << name << ": " << bound.reason;
    if (bound.kind == Kind::upper_bound)
      EXPECT_GE(bound.value, error) << name;
    else
      EXPECT_LE(bound.value, error) << name;
  };
  check(LowerBound<dim>().estimate(solution, scenario.problem), "lower bound");
  for (const FluxSpace space : {FluxSpace::raviart_thomas, FluxSpace::brezzi_douglas_marini})
    check(EquilibratedFlux<dim>(space, extra_degree).estimate(solution, scenario.problem),
          space == FluxSpace::raviart_thomas ? "RT" : "BDM");
}

template <int dim>
void for_each_case(const unsigned first_seed, const unsigned count,
                   const std::function<void(Scenario<dim> &, int)> &check)
{
  for (const bool simplices : {false, true})
    for (unsigned seed = first_seed; seed < first_seed + count / (simplices && dim == 3 ? 2 : 1);
         ++seed)
    {
      const Recipe recipe = (simplices ? Recipe::random_simplices : Recipe::random)(dim, seed);
      SCOPED_TRACE(recipe);
      Scenario<dim> scenario(recipe);
      const int extra_degree = seed % 5 == 0 && recipe.degree < 3 ? 1 : 0;
      EXPECT_NO_THROW(
          check(scenario, seed % 5 == 1 && (simplices || recipe.degree > 1) ? -1 : extra_degree));
    }
}

TEST_2D_3D(Enclosure, GalerkinSolution)
{
  for_each_case<dim>(0, n_cases<dim>(),
                     [](Scenario<dim> &s, const int extra_degree) {
                       expect_enclosure<dim>(s, Solved<dim>(s.mesh, s.problem, s.discretization),
                                             extra_degree);
                     });
}

TEST_2D_3D(Enclosure, RandomDegrees)
{
  for (unsigned seed = 0; seed < n_cases<dim>() / 3; ++seed)
  {
    const Recipe recipe = Recipe::random_hp(dim, seed);
    SCOPED_TRACE(recipe);
    Scenario<dim> s(recipe);
    const int extra_degree = seed % 5 == 0 ? 1 : seed % 5 == 1 && recipe.degree > 1 ? -1 : 0;
    EXPECT_NO_THROW(
        expect_enclosure<dim>(s, Solved<dim>(s.mesh, s.problem, s.discretization), extra_degree));
    if (seed % 4 == 0)
      expect_enclosure<dim>(s, s.interpolate(s.value), extra_degree);
  }
}

TEST_2D_3D(Enclosure, SloppySolver)
{
  for_each_case<dim>(100000, n_cases<dim>() / 5,
                     [](Scenario<dim> &s, const int extra_degree)
                     {
                       s.discretization.solver_tolerance = 0.05;
                       expect_enclosure<dim>(s, Solved<dim>(s.mesh, s.problem, s.discretization),
                                             extra_degree);
                     });
}

TEST_2D_3D(Enclosure, VectorsThatSolveNothing)
{
  for_each_case<dim>(200000, n_cases<dim>() / 5,
                     [](Scenario<dim> &s, const int extra_degree)
                     {
                       expect_enclosure<dim>(s, s.interpolate(0.), extra_degree);
                       expect_enclosure<dim>(s, s.interpolate(s.value), extra_degree);
                     });
}
} // namespace
} // namespace hypercircle::testing
