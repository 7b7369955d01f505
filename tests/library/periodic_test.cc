// Hanging nodes at periodic faces, in one or more directions.

#include "support/dimensions.h"
#include "support/discrete.h"

namespace hypercircle::testing
{
namespace
{
TEST_2D_3D(Periodic, SolutionsAreContinuousAndEnclosed)
{
  for (unsigned seed = 0; seed < 36; ++seed)
  {
    const unsigned n_directions = 1 + seed % dim;
    const unsigned degree = 1 + seed / dim % 3;
    SCOPED_TRACE(::testing::Message()
                 << "seed " << seed << ", degree " << degree << ", " << n_directions);
    Forest<dim> mesh(MPI_COMM_WORLD);
    make_cube(mesh, 2 + seed % 2);

    for (unsigned d = 0; d < n_directions; ++d)
      make_periodic(mesh, d);
    for (unsigned step = 0; step < (degree == 1 ? 5 : 4) - dim; ++step)
      refine_randomly(mesh, seed + step, 0.25);

    const auto phase = [](const dealii::Point<dim> &x)
    { return 2. * M_PI * (x[0] + x[dim - 1]) + 1.; };
    const auto u = [=](const dealii::Point<dim> &x) { return std::sin(phase(x)); };
    const auto gradient = [=](const dealii::Point<dim> &x)
    {
      dealii::Tensor<1, dim> result;
      result[0] = result[dim - 1] = 2. * M_PI * std::cos(phase(x));
      return result;
    };
    Diffusion<dim> problem;
    problem.source = [=](const dealii::Point<dim> &x) { return 8. * M_PI * M_PI * u(x); };
    problem.dirichlet_value = u;
    problem = vouched(problem);
    const Solved<dim> solved(mesh, problem, degree);
    const double error = energy_error<dim>(solved, problem, u, gradient);
    const Estimate<dim> upper = EquilibratedFlux<dim>().estimate(solved, problem);
    EXPECT_TRUE(upper.guaranteed) << upper.reason;
    EXPECT_GE(upper.value, error);
    EXPECT_LT(upper.terms.at("defect"), 0.05 * error);
    EXPECT_LE(LowerBound<dim>().estimate(solved, problem).value, error);
  }
}
} // namespace
} // namespace hypercircle::testing
