// What the library accepts, what it refuses, and when it withholds the guarantee.

#include "support/dimensions.h"
#include "support/discrete.h"

#include <deal.II/base/function_lib.h>
#include <deal.II/base/parameter_handler.h>
#include <deal.II/base/quadrature_lib.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_q_hierarchical.h>
#include <deal.II/fe/mapping_cartesian.h>
#include <deal.II/fe/mapping_q.h>
#include <deal.II/fe/mapping_q_cache.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/numerics/error_estimator.h>

namespace hypercircle::testing
{
namespace
{
using namespace dealii;
using ::testing::HasSubstr;

double parabola(const Point<2> &x)
{
  return x[0] * (1. - x[0]);
}

class Input : public ::testing::Test
{
protected:
  Input() { make_cube(mesh, 4); }

  Estimate<2> bound() const
  {
    return EquilibratedFlux<2>().estimate(Interpolant<2>(mesh, 1, parabola), problem);
  }
  std::string refusal_of_bound() const
  {
    return refusal([&] { bound(); });
  }
  void expect_refusal_by_all(const Solution<2> &solution, const std::string &cause) const
  {
    for (const auto &entry : all_estimators<2>(1))
      EXPECT_THAT(refusal([&] { entry.second->estimate(solution, problem); }), HasSubstr(cause))
          << entry.first;
  }

  Triangulation<2> mesh;
  Diffusion<2> problem;
};

TEST_F(Input, DataMayBeANumberAFunctionOrALambda)
{
  problem.source = 2;
  problem.coefficient = 3.;
  const double expected = bound().value;
  const Functions::ConstantFunction<2> named(2.);
  problem.source = named;
  problem.coefficient = 3. * unit_symmetric_tensor<2>();
  EXPECT_NEAR(bound().value, expected, 1e-12);
  problem.source = [](const Point<2> &) { return 2.; };
  problem.coefficient = Functions::ConstantFunction<2>(3.);
  EXPECT_NEAR(bound().value, expected, 1e-12);
}

TEST_F(Input, TheMappingAndTheNodesOfTheElementDoNotMatter)
{
  problem.source = 1.;
  std::vector<double> values;
  for (const auto &nodes :
       std::vector<Quadrature<1>>{QGaussLobatto<1>(4), QIterated<1>(QTrapezoid<1>(), 3)})
  {
    DoFHandler<2> dof_handler(mesh);
    dof_handler.distribute_dofs(FE_Q<2>(nodes));
    Vector<double> vector(dof_handler.n_dofs());
    std::vector<types::global_dof_index> indices(16);
    for (const auto &cell : dof_handler.active_cell_iterators())
    {
      cell->get_dof_indices(indices);
      for (unsigned i = 0; i < 16; ++i)
        vector[indices[i]] =
            parabola(cell->vertex(0) + 0.25 * cell->get_fe().unit_support_point(i));
    }
    values.push_back(EquilibratedFlux<2>().estimate({dof_handler, vector}, problem).value);
    values.push_back(
        EquilibratedFlux<2>().estimate({MappingQ<2>(3), dof_handler, vector}, problem).value);
    values.push_back(EquilibratedFlux<2>()
                         .estimate({MappingCartesian<2>(), dof_handler, vector}, problem)
                         .value);
  }
  EXPECT_THAT(values, ::testing::Each(::testing::DoubleNear(values[0], 1e-8)));
}

TEST_F(Input, KellyIsDealIIsOwn)
{
  refine_randomly(mesh, 1, 0.3);
  problem.neumann_ids = {1};
  problem.neumann_value = 0.5;
  const Interpolant<2> u(mesh, 2, [](const Point<2> &x) { return std::exp(x[0] * x[1]); });
  const Functions::ConstantFunction<2> derivative(0.5);
  Vector<float> expected(mesh.n_active_cells());
  KellyErrorEstimator<2>::estimate(u.dof_handler, QGauss<1>(3), {{1, &derivative}}, u.values,
                                   expected);
  const Estimate<2> estimate = Kelly<2>().estimate(u, problem);
  EXPECT_FALSE(estimate.guaranteed);
  for (unsigned i = 0; i < expected.size(); ++i)
    EXPECT_NEAR(estimate.indicators[i], expected[i], 1e-6 * expected[i]);
}

TEST_F(Input, AProgramChoosesTheEstimatorFromItsOwnParameters)
{
  ParameterHandler parameters;
  parameters.enter_subsection("Mine");
  declare_estimator_parameters(parameters);
  parameters.leave_subsection();
  parameters.parse_input_from_string(
      "subsection Mine\nsubsection equilibrated\nset Flux space = BDM\n"
      "set Extra degree = 1\nend\nend");
  parameters.enter_subsection("Mine");
  const auto estimator = make_estimator<2>("equilibrated", parameters);
  parameters.leave_subsection();
  const Interpolant<2> u(mesh, 1, parabola);
  EXPECT_EQ(estimator->estimate(u, problem).value,
            EquilibratedFlux<2>(FluxSpace::brezzi_douglas_marini, 1).estimate(u, problem).value);
  EXPECT_THAT(refusal([] { make_estimator<2>("magic"); }), HasSubstr("equilibrated, face-patch"));
}

TEST_F(Input, BadDataAreRefused)
{
  problem.neumann_ids = {7};
  EXPECT_THAT(refusal_of_bound(), HasSubstr("0, 1, 2, 3"));
  (problem = {}).source = [](const Point<2> &x) { return std::sqrt(x[0] - 0.5); };
  EXPECT_THAT(refusal_of_bound(), HasSubstr("source is not finite"));
  (problem = {}).reaction = -1.;
  EXPECT_THAT(refusal_of_bound(), HasSubstr("reaction is negative"));
  (problem = {}).coefficient = 0.;
  EXPECT_THAT(refusal_of_bound(), HasSubstr("not positive"));
  Tensor<2, 2> a = unit_symmetric_tensor<2>();
  a[0][1] = 2.;
  problem.coefficient = a;
  EXPECT_THAT(refusal_of_bound(), HasSubstr("symmetric"));
  a[1][0] = 2.;
  problem.coefficient = a;
  EXPECT_THAT(refusal_of_bound(), HasSubstr("not positive definite"));
}

TEST_F(Input, BadVectorsAndElementsAreRefused)
{
  Interpolant<2> u(mesh, 1, parabola);
  expect_refusal_by_all({u.dof_handler, Vector<double>(3)}, "has 3 entries");
  u.values[5] = NAN;
  expect_refusal_by_all(u, "not finite");
  u.dof_handler.distribute_dofs(FE_Q_Hierarchical<2>(1));
  expect_refusal_by_all({u.dof_handler, Vector<double>(u.dof_handler.n_dofs())},
                        "FE_Q_Hierarchical<2>(1)");
}

TEST_F(Input, DegreesThatDoNotFitAreRefused)
{
  EXPECT_THAT(refusal([&] { Averaging<2>().estimate(Interpolant<2>(mesh, 2, parabola), problem); }),
              HasSubstr("patch-recovery"));
  const Interpolant<2> u(mesh, 1, parabola);
  EXPECT_THAT(
      refusal([&] { EquilibratedFlux<2>(FluxSpace::raviart_thomas, -1).estimate(u, problem); }),
      HasSubstr("Extra degree -1"));
  EXPECT_TRUE(
      EquilibratedFlux<2>(FluxSpace::brezzi_douglas_marini, -1).estimate(u, problem).guaranteed);
}

TEST_F(Input, AnisotropicRefinementIsRefused)
{
  mesh.begin_active()->set_refine_flag(RefinementCase<2>::cut_x);
  mesh.execute_coarsening_and_refinement();
  DoFHandler<2> dof_handler(mesh);
  dof_handler.distribute_dofs(FE_Q<2>(1));
  const Vector<double> zero(dof_handler.n_dofs());
  EXPECT_THAT(refusal(
                  [&] {
                    EquilibratedFlux<2>().estimate({dof_handler, zero}, problem);
                  }),
              HasSubstr("Anisotropic"));
}

class Guarantee : public Input
{
protected:
  static void expect_doubt(const Estimate<2> &estimate, const std::string &cause)
  {
    EXPECT_FALSE(estimate.guaranteed);
    EXPECT_THAT(estimate.reason, HasSubstr(cause));
    EXPECT_GT(estimate.value, 0.);
  }
};

TEST_F(Guarantee, IsWithheldIfTheDirichletValueJumps)
{
  problem.dirichlet_value = [](const Location<2> &x) { return x.boundary == 3 ? 1. : 0.; };
  expect_doubt(bound(), "jumps between");
  problem.dirichlet_value = [](const Point<2> &x) { return x[0] > 0.3 ? 1. : 0.; };
  expect_doubt(bound(), "within a boundary face");
}

TEST_F(Guarantee, IsWithheldIfNeumannDataDoNotBalance)
{
  problem.neumann_ids = {0, 1, 2, 3};
  problem.source = 1.;
  expect_doubt(bound(), "must cancel");
  problem.neumann_value = -0.25;
  EXPECT_TRUE(bound().guaranteed);
}

TEST_F(Guarantee, IsWithheldIfConstraintsAreNotDistributed)
{
  refine_randomly(mesh, 1, 0.3);
  Interpolant<2> u(mesh, 1, parabola);
  for (unsigned i = 0; i < u.values.size(); ++i)
    u.values[i] += 1e-6 * (i % 7);
  expect_doubt(EquilibratedFlux<2>().estimate(u, problem), "distribute");
  expect_doubt(LowerBound<2>().estimate(u, problem), "distribute");
}

TEST_F(Guarantee, IsWithheldIfDisplacedCellsLeaveGaps)
{
  refine_where<2>(mesh, [](const Point<2> &x) { return x[0] < 0.5; });
  const Interpolant<2> u(mesh, 2, parabola);
  MappingQCache<2> bent(1);
  bent.initialize(
      MappingQ<2>(1), mesh,
      [](const auto &, const Point<2> &x) { return Point<2>(x[0] + 0.1 * x[1] * x[1], x[1]); },
      false);
  expect_doubt(EquilibratedFlux<2>().estimate({bent, u.dof_handler, u.values}, problem), "gaps");
}

TEST_F(Guarantee, NamesTheTermThatLimitsTheAccuracy)
{
  const auto greatest = [](const Estimate<2> &estimate)
  {
    return std::max_element(estimate.terms.begin(), estimate.terms.end(),
                            [](const auto &a, const auto &b) { return a.second < b.second; })
        ->first;
  };
  problem.source = 2.;
  problem.neumann_ids = {2, 3};
  EXPECT_EQ(greatest(bound()), "flux");
  problem.source = 20.;
  EXPECT_EQ(greatest(bound()), "defect");
  problem.source = [](const Point<2> &x) { return 2. + 100. * std::cos(48. * M_PI * x[0]); };
  EXPECT_EQ(greatest(bound()), "oscillation");
  problem.source = 2.;
  problem.neumann_value = [](const Point<2> &x) { return 10. * std::cos(48. * M_PI * x[0]); };
  EXPECT_EQ(greatest(bound()), "neumann");
  problem.neumann_value = 0.;
  problem.dirichlet_value = [](const Point<2> &x) { return std::sin(4. * M_PI * x[1]); };
  const Estimate<2> estimate = bound();
  EXPECT_EQ(greatest(estimate), "dirichlet");
  EXPECT_NEAR(estimate.indicators.l2_norm(), estimate.value, 1e-10);
}
} // namespace
} // namespace hypercircle::testing
