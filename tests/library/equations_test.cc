// Robin conditions, convection, time steps, any flux and discontinuous elements: right answers and
// refusals.

#include "support/dimensions.h"
#include "support/discrete.h"

#include <deal.II/fe/fe_dgp.h>
#include <deal.II/fe/fe_dgq.h>
#include <deal.II/fe/fe_p1nc.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_rannacher_turek.h>
#include <deal.II/fe/fe_system.h>

namespace hypercircle::testing::equations
{
namespace
{
using namespace dealii;
using models::Family;
using ::testing::HasSubstr;

/// The unit cube, with all sides insulated but x = 0 and, if so chosen, x = 1.
template <int dim>
struct Rod
{
  explicit Rod(const unsigned n, const unsigned first_neumann_id = 1)
  {
    make_cube(mesh, n);
    for (unsigned id = first_neumann_id; id < 2 * dim; ++id)
      problem.neumann_ids.insert(id);
  }

  Forest<dim> mesh{MPI_COMM_WORLD};
  Diffusion<dim> problem;
};

TEST_2D_3D(Robin, ALinearSolutionHasNoError)
{
  Rod<dim> rod(3);
  rod.problem.dirichlet_value = 100.;
  rod.problem.robin_coefficient = Formula<dim>("if(boundary == 1, 10, 0)");
  rod.problem.neumann_value = Formula<dim>("if(boundary == 1, 200, 0)");
  const Solved<dim> solved(rod.mesh, rod.problem, 1);
  EXPECT_NEAR(solved.vector().min(), 300. / 11., 1e-9);
  const Estimate<dim> bound = EquilibratedFlux<dim>().estimate(solved, rod.problem);
  EXPECT_TRUE(bound.proven) << bound.reason;
  EXPECT_LT(bound.value, 1e-9);
  EXPECT_EQ(bound.warning, "");
  EXPECT_NEAR(bound.flux->boundary_integral(1), 100. - 300. / 11., 1e-8);
}

TEST_2D_3D(Robin, AParabolaHasItsErrorForEveryAlpha)
{
  const unsigned n = dim == 2 ? 16 : 4;
  const double error = 1. / (n * std::sqrt(3.));
  for (int exponent = -2; exponent <= 7; ++exponent)
  {
    Rod<dim> rod(n);
    rod.problem.source = 2.;
    rod.problem.robin_coefficient = Formula<dim>("if(boundary == 1, 10^k, 0)", {{"k", exponent}});
    const Solved<dim> solved(rod.mesh, rod.problem, 1);
    const Estimate<dim> upper = EquilibratedFlux<dim>().estimate(solved, rod.problem);
    const Estimate<dim> lower = LowerBound<dim>().estimate(solved, rod.problem);
    EXPECT_TRUE(upper.proven && lower.proven) << upper.reason;
    EXPECT_NEAR(upper.value / error, 1., 1e-6) << exponent;
    EXPECT_THAT(lower.value / error, ::testing::AllOf(::testing::Ge(0.9), ::testing::Le(1. + 1e-9)))
        << exponent;
  }
}

TEST(Convection, ABoundaryLayerIsBoundedAtAnyPecletNumber)
{
  constexpr unsigned n = 32;
  for (const double b : {1., 10., 60., 100., 1e3, 1e4})
  {
    Rod<2> rod(n, 2);
    rod.problem.convection = Tensor<1, 2>({b, 0.});
    rod.problem.dirichlet_value = Formula<2>("boundary == 1");
    const Solved<2> solved(rod.mesh, rod.problem, 1);

    // u_h has one slope on each cell.
    const auto u = [&](const double x)
    { return (std::exp(b * (x - 1.)) - std::exp(-b)) / -std::expm1(-b); };
    double squared = 0.;
    for (const auto &cell : solved.system_dofs().active_cell_iterators())
      if (cell->is_locally_owned())
      {
        const double rise = solved.vector()[cell->vertex_dof_index(1, 0)] -
                            solved.vector()[cell->vertex_dof_index(0, 0)];
        squared += rise * (rise - 2. * (u(cell->vertex(1)[0]) - u(cell->vertex(0)[0])));
      }
    const double error =
        std::sqrt(Utilities::MPI::sum(squared, MPI_COMM_WORLD) + b / 2. / std::tanh(b / 2.));
    const Estimate<2> upper = EquilibratedFlux<2>().estimate(solved, rod.problem);
    EXPECT_TRUE(upper.proven) << upper.reason;
    EXPECT_GE(upper.value, (1. - 1e-9) * error) << b;
    // The solver is stabilised, so the effectivity grows with the root of the Peclet number.
    EXPECT_LE(upper.value, std::max(1.2, std::sqrt(b / n)) * error) << b;
    RecordProperty(::testing::PrintToString(b), std::to_string(upper.value / error));

    const Estimate<2> lower = LowerBound<2>().estimate(solved, rod.problem);
    EXPECT_TRUE(lower.bounds_residual && !lower.guaranteed);
    EXPECT_LE(lower.value, upper.value);
  }
}

TEST(Convection, TheErrorIsBoundedOnlyWhereTheOperatorIsMonotone)
{
  Rod<2> rod(4, 2);
  rod.problem.source = 1.;
  const Interpolant<2> u(rod.mesh, 1, 0.);
  const auto outcome = [&](const Velocity<2> &b)
  {
    rod.problem.convection = b;
    const Estimate<2> bound = EquilibratedFlux<2>().estimate(u, vouched(rod.problem));
    EXPECT_NE(bound.guaranteed, bound.bounds_residual);
    return bound.proven ? "proven" : bound.guaranteed ? bound.assumption : bound.reason;
  };
  EXPECT_EQ(outcome(Formula<2>("if(y < 0.37, 1, -1); 0")), "proven");
  EXPECT_EQ(outcome(Formula<2>("sin(pi*x) * cos(pi*y); -cos(pi*x) * sin(pi*y)")), "proven");
  EXPECT_EQ(outcome(Formula<2>("-x; 0")), "proven");
  // The diffusion outweighs a weak source of b, but no strong one, however narrow that is.
  EXPECT_EQ(outcome(Formula<2>("1e-3 * x + 1; 0")), "proven");
  for (const char *text :
       {"30 * x; 0", "30 * tanh((x - 0.51) / 1e-5); 0", "min(max(1e6 * (x - 0.3), 0), 30); 0"})
    EXPECT_THAT(outcome(Formula<2>(text)), HasSubstr("half the divergence")) << text;
  EXPECT_THAT(outcome(Formula<2>("0; 10")), HasSubstr("enters through a Neumann face"));
  EXPECT_THAT(outcome(Formula<2>("0; -10 * (abs(x - 0.3) < 1e-4)")),
              HasSubstr("enters through a Neumann face"));
  for (const double place : {0.37, 0.5})
  {
    EXPECT_THAT(outcome(Formula<2>("if(x < p, 1, 2); 0", {{"p", place}})),
                HasSubstr("its divergence is not known"));
    EXPECT_THAT(outcome(
                    [=](const Point<2> &x) {
                      return Tensor<1, 2>({x[0] < place ? 1. : 2., 0.});
                    }),
                HasSubstr("its divergence is not known"));
  }
}

TEST_2D_3D(Discontinuous, APolynomialHasNoErrorAndAJumpIsSeen)
{
  Rod<dim> rod(2, 2);
  refine_where<dim>(rod.mesh, [](const Point<dim> &x) { return x.norm() < 0.5; });
  rod.problem.source = -2.;
  rod.problem.dirichlet_value = Formula<dim>("x^2");
  const Solved<dim> solved(rod.mesh, rod.problem, {2, 1, 1e-14, Family::discontinuous});
  const Estimate<dim> bound = EquilibratedFlux<dim>().estimate(solved, rod.problem);
  EXPECT_TRUE(bound.proven) << bound.reason;
  EXPECT_LT(bound.value, 1e-10);

  // u = x, and u_h has no gradient.
  DoFHandler<dim> dof_handler(rod.mesh);
  dof_handler.distribute_dofs(FE_DGQ<dim>(0));
  Vector<double> step(dof_handler.n_dofs());
  for (const auto &cell : dof_handler.active_cell_iterators())
    if (cell->is_locally_owned())
      step[cell->dof_index(0)] = cell->center()[0] > 0.5 ? 1. : 0.;
  rod.problem.source = 0.;
  const Estimate<dim> of_step = EquilibratedFlux<dim>().estimate({dof_handler, step}, rod.problem);
  EXPECT_TRUE(of_step.guaranteed) << of_step.reason;
  EXPECT_GE(of_step.value, 1.);
  FluxProblem<dim> flux;
  flux.flux = [](const State<dim> &state) { return state.gradients[0]; };
  EXPECT_THAT(FacePatch<dim>().estimate({dof_handler, step}, flux).warning,
              HasSubstr("sees its jumps only"));
}

TEST(Discontinuous, AnyVectorOfAnyBrokenElementIsEnclosed)
{
  // The solution is zero.
  Triangulation<2> mesh;
  make_cube(mesh, 4);
  mesh.begin()->vertex(3) += Point<2>(0.05, 0.08);
  Diffusion<2> problem;
  problem.reaction = 3.;
  const hp::FECollection<2> elements(FE_RannacherTurek<2>(), FE_P1NC(), FE_DGP<2>(2),
                                     FE_DGQLegendre<2>(4));
  for (const FiniteElement<2> &fe : elements)
  {
    DoFHandler<2> dof_handler(mesh);
    dof_handler.distribute_dofs(fe);
    Vector<double> values(dof_handler.n_dofs());
    for (unsigned i = 0; i < values.size(); ++i)
      values[i] = std::sin(i * i);
    const Solution<2> solution(dof_handler, values);
    const double error =
        energy_error<2>(solution, problem, 0., [](const Point<2> &) { return Tensor<1, 2>(); });
    const Estimate<2> upper = EquilibratedFlux<2>().estimate(solution, problem);
    const Estimate<2> lower = LowerBound<2>().estimate(solution, problem);
    EXPECT_TRUE(upper.proven && lower.proven) << fe.get_name();
    EXPECT_GE(upper.value, error) << fe.get_name();
    EXPECT_LE(upper.value, 3. * error) << fe.get_name();
    EXPECT_LE(lower.value, error) << fe.get_name();
  }
}

TEST_2D_3D(TimeStep, OldSolutionsAreExactData)
{
  // With w = x^2 the solution is u = x^2 too: c (u - 3 w + w) - div grad(u + w / 2) = -c x^2 - 3.
  Rod<dim> rod(2);
  refine_where<dim>(rod.mesh, [](const Point<dim> &x) { return x.norm() < 0.5; });
  const Interpolant<dim> u(rod.mesh, 2, Formula<dim>("x^2"));
  rod.problem.reaction = 100.;
  rod.problem.source = Formula<dim>("-100 * x^2 - 3");
  rod.problem.neumann_value = Formula<dim>("3 * x * nx");
  rod.problem.old_solutions = {{u, 3., 0.5}, {u, -1., 0.}};
  const Estimate<dim> bound = EquilibratedFlux<dim>().estimate(u, rod.problem);
  EXPECT_TRUE(bound.proven) << bound.reason;
  EXPECT_LT(bound.value, 1e-11);
  rod.problem.old_solutions.pop_back();
  EXPECT_GT(LowerBound<dim>().estimate(u, rod.problem).value, 1.);

  const Interpolant<dim> other(rod.mesh, 2, 0.);
  rod.problem.old_solutions = {{other, 1., 0.}};
  EXPECT_THAT(refusal([&] { LowerBound<dim>().estimate(u, rod.problem); }),
              HasSubstr("the DoFHandler"));
}

TEST_2D_3D(AnyFlux, GivesTheBoundsOfDiffusionRowByRow)
{
  Rod<dim> rod(dim == 2 ? 6 : 2);
  refine_where<dim>(rod.mesh, [](const Point<dim> &x) { return x.norm() < 0.5; });
  const auto function = [](const Point<dim> &x) { return x[0] * std::exp(x[1]); };
  rod.problem.coefficient = 2.;
  rod.problem.source = 1.;
  const Interpolant<dim> u(rod.mesh, 2, function);
  const double upper = EquilibratedFlux<dim>().estimate(u, rod.problem).value;
  const double lower = LowerBound<dim>().estimate(u, rod.problem).value;

  // A discontinuous pressure comes first, and does not enter.
  const Interpolant<dim> system(
      rod.mesh, hp::FECollection<dim>(FESystem<dim>(FE_DGQ<dim>(1), 1, FE_Q<dim>(2), dim)),
      [](const auto &) { return 0U; }, function);
  FluxProblem<dim> problem;
  problem.flux = traced<dim>([](const auto &state) { return 2. * state.vector_gradient(1); });
  problem.constraint = 0.;
  problem.weight = 0.5;
  problem.neumann_ids = rod.problem.neumann_ids;
  const auto above = [&] { return EquilibratedFlux<dim>().estimate(system, problem); };
  const auto below = [&] { return LowerBound<dim>().estimate(system, problem); };
  EXPECT_THAT(refusal(above), HasSubstr("needs FluxProblem::source"));
  problem.source = 1.;
  EXPECT_THAT(refusal(above), HasSubstr("not continuous Lagrange"));
  Tensor<1, dim> ones;
  for (unsigned d = 0; d < dim; ++d)
  {
    ones[d] = 1.;
    problem.components.push_back(d + 1);
  }
  EXPECT_THAT(refusal(above), HasSubstr("FluxProblem::source must give"));
  problem.source = ones;
  EXPECT_GT(PatchRecovery<dim>().estimate(system, problem).value, 0.);

  for (const auto &[bound, value] : {std::pair(above(), upper), {below(), lower}})
  {
    EXPECT_TRUE(bound.bounds_residual && !bound.guaranteed);
    EXPECT_THAT(bound.reason, HasSubstr("bounds the residual only"));
    EXPECT_NEAR(bound.value / value, std::sqrt(dim), 1e-6);
  }
  problem.monotonicity = 0.5;
  EXPECT_TRUE(above().proven);
  EXPECT_NEAR(above().value / upper, 2. * std::sqrt(dim), 1e-6);

  problem.dirichlet_value = ones;
  const Estimate<dim> with_misfit = above();
  EXPECT_THAT(with_misfit.reason, HasSubstr("u_h misses the Dirichlet value"));
  problem.continuity = 4.;
  const double misfit = with_misfit.terms.at("dirichlet");
  EXPECT_NEAR(above().value, 2. * std::sqrt(dim) * upper + 9. * misfit, 1e-3 * upper);
  EXPECT_TRUE(below().guaranteed);
  EXPECT_NEAR(below().value / lower, std::sqrt(dim) / 4., 1e-6);
  problem.continuity = 0.1;
  EXPECT_THAT(refusal(above), HasSubstr("cannot exceed"));
}

TEST(Defect, WarnsThatAnotherProblemMayHaveBeenSolved)
{
  Rod<2> rod(8);
  rod.problem.source = 1.;
  const Solved<2> solved(rod.mesh, rod.problem, 1);
  EXPECT_EQ(EquilibratedFlux<2>().estimate(solved, rod.problem).warning, "");
  rod.problem.robin_coefficient = 1.;
  const Estimate<2> bound = EquilibratedFlux<2>().estimate(solved, rod.problem);
  EXPECT_TRUE(bound.guaranteed);
  EXPECT_THAT(bound.warning, HasSubstr("not the one that was solved"));
}

TEST(Robin, BadCoefficientsAreRefused)
{
  Rod<2> rod(2);
  const Interpolant<2> u(rod.mesh, 1, 0.);
  const auto message = [&](const ScalarField<2> &alpha)
  {
    rod.problem.robin_coefficient = alpha;
    return refusal([&] { EquilibratedFlux<2>().estimate(u, rod.problem); });
  };
  EXPECT_THAT(message(-1.), HasSubstr("Robin coefficient is negative"));
  EXPECT_THAT(message(Formula<2>("x - 0.5")), HasSubstr("Robin coefficient is negative"));
  EXPECT_THAT(message([](const Point<2> &x) { return x[0] - 0.5; }),
              HasSubstr("Robin coefficient is negative"));
  EXPECT_THAT(message(Formula<2>("1 - 2 * exp(-((x - 0.33) / 1e-5)^2)")),
              HasSubstr("Robin coefficient is negative at (0.33"));
  EXPECT_THAT(message(Formula<2>("1 / sqrt(abs(x - 0.3))")), HasSubstr("not seen to be bounded"));
  rod.problem.neumann_ids.clear();
  EXPECT_THAT(message(1.), HasSubstr("no Neumann ids"));
}
} // namespace
} // namespace hypercircle::testing::equations
