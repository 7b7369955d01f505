// What estimators declare, and what they then take and refuse.

#include "core/feature_names.h"
#include "support/dimensions.h"
#include "support/discrete.h"

#include <deal.II/fe/fe_dgq.h>
#include <deal.II/fe/fe_nothing.h>
#include <deal.II/fe/fe_p1nc.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_q_hierarchical.h>
#include <deal.II/fe/fe_rannacher_turek.h>
#include <deal.II/fe/fe_raviart_thomas.h>
#include <deal.II/fe/fe_system.h>

#include <numeric>

namespace hypercircle::testing::features
{
namespace
{
using namespace dealii;
using ::testing::HasSubstr;

/// A plugin that declares nothing.
struct Undeclared : Estimator<2>
{
  Estimate<2> estimate(const Solution<2> &, const Diffusion<2> &) const override { return {}; }
};

struct UndeclaredRecovery : RecoveryEstimator<2>
{
  Estimate<2> estimate(const Solution<2> &, const Diffusion<2> &) const override { return {}; }
  Estimate<2> estimate(const Solution<2> &, const FluxProblem<2> &) const override { return {}; }
};

/// Checks the features of calls, and that each estimator runs just if it declares them.
struct Calls
{
  template <int dim, template <int> class ProblemType>
  void check(const Solution<dim> &solution, const ProblemType<dim> &problem,
             const Features expected)
  {
    const Features found = features_of(solution, problem);
    EXPECT_EQ(found - Features::degree_one, expected);
    seen = seen | expected;
    for (const auto &entry : estimator_descriptions())
    {
      SCOPED_TRACE(entry.first);
      check_estimator(*make_estimator<dim>(entry.first), solution, problem, found);
    }
    for (const FluxSpace space : {FluxSpace::raviart_thomas, FluxSpace::brezzi_douglas_marini})
    {
      check_estimator(EquilibratedFlux<dim>(space, -1), solution, problem, found);
      check_estimator(GoalInterval<dim>(EquilibratedFlux<dim>(space, -1)), solution, problem,
                      found);
    }
  }

  template <int dim, typename Problem>
  static void check_estimator(const Estimator<dim> &estimator, const Solution<dim> &solution,
                              const Problem &problem, const Features found)
  {
    const auto estimate = [&] { return estimator.estimate(solution, problem).value; };
    // Two refusals say more than why_unsupported() can.
    if (const std::string why = estimator.why_unsupported(found); why.empty())
      EXPECT_GT(estimate(), 0.);
    else
      EXPECT_THAT(refusal(estimate), ::testing::AnyOf(HasSubstr(why), HasSubstr("is not supported"),
                                                      HasSubstr("needs FluxProblem::source")));
  }

  /// With any values, and the element 1 on the left half.
  template <template <int> class ProblemType>
  void check(const hp::FECollection<2> &elements, const ProblemType<2> &problem,
             const Features expected)
  {
    Triangulation<2> mesh;
    make_cube(mesh, 2);
    mesh.refine_global(1);
    DoFHandler<2> dof_handler(mesh);
    for (const auto &cell : dof_handler.active_cell_iterators())
      if (elements.size() > 1 && cell->center()[0] < 0.5)
        cell->set_active_fe_index(1);
    dof_handler.distribute_dofs(elements);
    Vector<double> values(dof_handler.n_dofs());
    for (unsigned i = 0; i < values.size(); ++i)
      values[i] = std::sin(i * i);
    check(Solution<2>(dof_handler, values), problem, expected | Features::quadrilaterals);
  }

  template <int dim>
  void check_cells(const bool simplices, const Features uniform, const Features hanging)
  {
    Triangulation<dim> mesh;
    (simplices ? make_simplex_cube<dim> : make_cube<dim>)(mesh, 2);
    const auto refine_and_check = [&](const Features expected)
    {
      mesh.refine_global(1);
      const Interpolant<dim> u(mesh, 1, [](const Point<dim> &x) { return std::exp(x.square()); });
      check<dim>(u, Diffusion<dim>(), expected);
    };
    if (hanging != Features::none)
      refine_where<dim>(mesh, [](const Point<dim> &x) { return x[0] < 0.5; });
    refine_and_check(uniform | hanging);
  }

  Features seen = Features::none;
};

TEST(Features, DecideWhatEachEstimatorTakes)
{
  using Elements = hp::FECollection<2>;
  const Elements linear(FE_Q<2>(1));
  Calls calls;
  Diffusion<2> problem;
  calls.check(linear, problem, Features::none);
  calls.check(Elements(FE_Q<2>(2)), problem, Features::higher_degree);
  calls.check(Elements(FE_Q<2>(1), FE_Q<2>(2)), problem,
              Features::higher_degree | Features::several_degrees);
  calls.check(Elements(FE_Q<2>(1), FE_Nothing<2>()), problem, Features::fe_nothing);
  calls.check(Elements(FE_RannacherTurek<2>()), problem, Features::nonconforming_element);
  calls.check(Elements(FE_RaviartThomas<2>(0)), problem, Features::mixed_element);
  calls.check(Elements(FE_DGQ<2>(1)), problem, Features::discontinuous_element);
  calls.check(Elements(FESystem<2>(FE_Q<2>(1), 1)), problem, Features::none);
  calls.check(Elements(FE_Q_Hierarchical<2>(1)), problem, Features::other_element);
  problem.coefficient = unit_symmetric_tensor<2>();
  problem.reaction = 1.;
  problem.neumann_ids = {1};
  calls.check(linear, problem,
              Features::tensor_coefficient | Features::reaction | Features::neumann_faces);

  problem = {};
  problem.convection = Tensor<1, 2>({1., 0.});
  calls.check(linear, problem, Features::convection);
  problem.neumann_ids = {1};
  problem.robin_coefficient = 1.;
  calls.check(linear, problem,
              Features::convection | Features::neumann_faces | Features::robin_faces);

  FluxProblem<2> flux;
  flux.flux = [](const State<2> &state) { return state.gradients[0]; };
  calls.check(linear, flux, Features::flux_problem);
  calls.check(Elements(FE_DGQ<2>(1)), flux, Features::flux_problem | Features::flux_of_any_element);
  FluxProblem<2> whole = flux;
  whole.source = 1.;
  whole.components = {0};
  calls.check(Elements(FESystem<2>(FE_Q<2>(1), 1, FE_DGQ<2>(0), 1)), whole,
              Features::flux_with_source | Features::chosen_components);
  flux.quadrature = QGauss<2>(2);
  calls.check(linear, flux, Features::flux_problem | Features::stored_flux);

  calls.check(Elements(FESystem<2>(FE_Q<2>(1), 2)), LinearElasticity<2>(),
              Features::linear_elasticity);
  calls.check(Elements(FESystem<2>(FE_Q<2>(1), 2), FESystem<2>(FE_Q<2>(2), 2)),
              LinearElasticity<2>(),
              Features::linear_elasticity | Features::several_degrees | Features::higher_degree);
  calls.check(Elements(FESystem<2>(FE_Q<2>(2), 2, FE_Q<2>(1), 1)), Stokes<2>(),
              Features::stokes | Features::higher_degree);
  calls.check(Elements(FESystem<2>(FE_Q<2>(1), 3)), Stokes<2>(),
              Features::stokes | Features::unsuited_to_stokes);

  calls.check_cells<2>(false, Features::quadrilaterals, Features::hanging_nodes);
  calls.check_cells<2>(true, Features::triangles, Features::none);
  calls.check_cells<2>(true, Features::triangles, Features::hanging_triangles);
  calls.check_cells<3>(false, Features::hexahedra, Features::none);
  calls.check_cells<3>(true, Features::tetrahedra, Features::none);

  Triangulation<2> ring;
  make_cube(ring, 2);
  make_periodic(ring, 0);
  ring.refine_global(1);
  const Interpolant<2> u(ring, 1, [](const Point<2> &x) { return std::exp(x[1]); });
  calls.check<2>(u, Diffusion<2>(), Features::quadrilaterals | Features::periodic_faces);

  problem = {};
  for (const double weight : {0., 1.})
  {
    problem.old_solutions = {{u, 1., weight}};
    calls.check<2>(u, problem,
                   Features::quadrilaterals | Features::periodic_faces | Features::old_solutions |
                       (weight == 0. ? Features::none : Features::old_flux));
  }

  Triangulation<2> sector;
  make_sector(sector, 4);
  sector.refine_global(2);
  const auto radial = [](const Point<2> &x) { return std::exp(x.square()); };
  DoFHandler<2> in_sector(sector);
  in_sector.distribute_dofs(FE_Q<2>(1));
  Vector<double> values(in_sector.n_dofs());
  std::iota(values.begin(), values.end(), 0.);
  calls.check<2>({in_sector, values}, Diffusion<2>(),
                 Features::quadrilaterals | Features::periodic_faces |
                     Features::rotated_periodic_faces);
  in_sector.distribute_dofs(FESystem<2>(FE_Q<2>(1), 2));
  values.reinit(in_sector.n_dofs());
  FluxProblem<2> vector;
  vector.flux = [](const State<2> &state) { return state.vector_gradient(); };
  vector.source = Tensor<1, 2>({1., 0.});
  calls.check<2>({in_sector, values}, vector,
                 Features::quadrilaterals | Features::periodic_faces |
                     Features::rotated_periodic_faces | Features::flux_with_source |
                     Features::rotated_rows);

  Triangulation<2> serial;
  make_cube(serial, 2);
  serial.refine_global(1);
  calls.check<2>(Interpolant<2>(*distribute_fully(serial), 1, radial), Diffusion<2>(),
                 Features::quadrilaterals | Features::fully_distributed);

  DoFHandler<2> of_p1nc(serial);
  of_p1nc.distribute_dofs(FE_P1NC());
  Vector<double> bump(of_p1nc.n_dofs());
  bump[4] = 1.;
  calls.check<2>({MappingQ<2>(2), of_p1nc, bump}, Diffusion<2>(),
                 Features::quadrilaterals | Features::nonconforming_element |
                     Features::curved_p1nc);

  for (const auto &[feature, name] : internal::feature_names)
    EXPECT_EQ(feature - calls.seen, Features::none) << "No case has " << name;
}

TEST(Features, ARefusalNamesTheEstimatorsThatServe)
{
  EXPECT_EQ(Averaging<2>().why_unsupported(Features::flux_problem | Features::higher_degree),
            "The estimator 'averaging' does not take degrees above 1. Choose from face-patch, "
            "patch-recovery.");
  EXPECT_EQ(Star<3>().why_unsupported(Features::mixed_element | Features::higher_degree),
            "The estimator 'star' does not take a Raviart-Thomas element of lowest order, and no "
            "other takes this case.");
}

TEST(Features, AnEstimatorThatDeclaresNoneTakesPlainDiffusion)
{
  EXPECT_EQ(Undeclared().why_unsupported(Features::reaction | Features::hexahedra), "");
  EXPECT_NE(Undeclared().why_unsupported(Features::convection), "");
  EXPECT_THAT(
      Undeclared().why_unsupported(Features::flux_problem),
      HasSubstr(
          "This estimator does not take equations other than diffusion. Choose from averaging,"));
  EXPECT_NE(UndeclaredRecovery().why_unsupported(Features::other_element), "");
  EXPECT_NE(UndeclaredRecovery().why_unsupported(static_cast<Features>(std::uint64_t{1} << 40U)),
            "");
}

/// A plugin for any problem, which reports what it was given.
struct Inspector : Undeclared
{
  using Estimator<2>::estimate;

  Estimate<2> estimate_any(const Solution<2> &, const AnyProblem<2> &problem) const override
  {
    Estimate<2> result;
    if (const auto *solid = problem.get<LinearElasticity<2>>())
      result.value = solid->pressure.constant().value();
    if (const auto *quantity = problem.get<Quantity<2>>();
        quantity != nullptr && problem.dual_solution() != nullptr)
      result.value = quantity->weight.constant().value();
    return result;
  }
};

TEST(Features, APluginCanTakeAnyProblem)
{
  Triangulation<2> mesh;
  make_cube(mesh, 2);
  const Interpolant<2> u(mesh, 1, 0.);
  LinearElasticity<2> solid;
  solid.pressure = 3.;
  const Inspector inspector;
  const Estimator<2> &plugin = inspector;
  EXPECT_EQ(plugin.estimate(u, solid).value, 3.);
  EXPECT_EQ(plugin.estimate_any(u, {Diffusion<2>(), Quantity<2>{5.}, u}).value, 5.);
  EXPECT_EQ(plugin.estimate(u, FluxProblem<2>()).value, 0.);
}
} // namespace
} // namespace hypercircle::testing::features
