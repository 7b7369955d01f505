// Conjugate gradients after the patch problems sharpen both bounds, and keep them.

#include "support/dimensions.h"
#include "support/scenario.h"

#include <gmock/gmock.h>

namespace hypercircle::testing::steps
{
namespace
{
TEST_2D_3D(Steps, NarrowTheEnclosureOfRandomProblems)
{
  for (unsigned seed = 0;
       seed < from_environment("HYPERCIRCLE_TEST_CASES", 100) / (dim == 2 ? 4 : 25); ++seed)
  {
    Recipe recipe = (seed % 4 < 2    ? Recipe::random
                     : seed % 4 == 2 ? Recipe::random_simplices
                                     : Recipe::random_hp)(dim, seed);
    recipe.few_cells = dim == 3;
    if (dim == 3 && recipe.domain >= Domain::ball) // Its coarse cells would take long.
      recipe.domain = Domain::l_shape;
    recipe.degree = std::min(recipe.degree, 7U - 2 * dim);
    recipe.random_refinements = std::min(recipe.random_refinements, 4U - dim);
    SCOPED_TRACE(recipe);
    Scenario<dim> s(recipe);
    if (seed % 3 == 0 && !s.problem.neumann_ids.empty())
      s.add_robin_term(std::pow(10., seed % 5));
    if (seed % 4 == 1 && seed % 3 == 1)
      s.discretization.family = models::Family::discontinuous;
    const Solved<dim> solved(s.mesh, s.problem, s.discretization);
    const double error = s.error(solved);

    double lower = 0.;
    double least_square = std::numeric_limits<double>::infinity();
    for (const unsigned steps : {0, 1, 4, 200 / dim / dim})
    {
      const Estimate<dim> above =
          EquilibratedFlux<dim>(FluxSpace::raviart_thomas, 0, steps).estimate(solved, s.problem);
      const Estimate<dim> below = LowerBound<dim>(steps + 1).estimate(solved, s.problem);
      EXPECT_TRUE(above.guaranteed && below.guaranteed) << above.reason;
      EXPECT_GE(above.value, error);
      EXPECT_LE(below.value, error);

      // What the steps improve leaves out the data's terms, which may shift a little.
      EXPECT_GE(below.value, 0.99 * std::exchange(lower, below.value));
      const double square =
          std::pow(above.terms.at("flux"), 2) + std::pow(above.terms.at("reaction"), 2) +
          (above.terms.count("robin") > 0 ? std::pow(above.terms.at("robin"), 2) : 0.);
      EXPECT_LE(square, 1.01 * std::exchange(least_square, square)) << steps;
    }
  }
}

/// With constant data on boxes, the limits are the mixed solution and that of one degree more.
TEST(Steps, LeadToTheGlobalMinimisers)
{
  Forest<2> mesh(MPI_COMM_WORLD);
  make_cube(mesh, 3);
  refine_randomly(mesh, 3, 0.3);
  Diffusion<2> problem;
  problem.source = 1.;
  problem.neumann_ids = {1, 2};
  problem.robin_coefficient = Formula<2>("boundary == 1");
  const Solved<2> low(mesh, problem, 1);
  const Solved<2> high(mesh, problem, 2);
  const auto energy = [&](const Solved<2> &solved)
  {
    return std::pow(
        energy_error<2>(solved, problem, 0., [](const auto &) { return dealii::Tensor<1, 2>(); }),
        2);
  };
  EXPECT_NEAR(LowerBound<2>(100).estimate(low, problem).value,
              std::sqrt(energy(high) - energy(low)), 1e-8);

  // The least flux does not depend on u_h, so its square is that of the bound plus the energy.
  problem.robin_coefficient = 0.;
  const Solved<2> first(mesh, problem, 1);
  const Solved<2> second(mesh, problem, 2);
  EXPECT_NEAR(
      std::pow(
          EquilibratedFlux<2>(FluxSpace::raviart_thomas, 1, 100).estimate(first, problem).value,
          2) +
          energy(first),
      std::pow(
          EquilibratedFlux<2>(FluxSpace::raviart_thomas, 0, 100).estimate(second, problem).value,
          2) +
          energy(second),
      1e-9);
}

TEST(Steps, AreLimited)
{
  EXPECT_THAT(refusal([] { LowerBound<2>(0); }), ::testing::HasSubstr("1 to 1000 steps"));
  EXPECT_THAT(refusal([] { EquilibratedFlux<2>(FluxSpace::raviart_thomas, 0, -1); }),
              ::testing::HasSubstr("0 to 1000 steps"));
}
} // namespace
} // namespace hypercircle::testing::steps
