#include "support/dimensions.h"
#include "support/heat_run.h"

#include <deal.II/grid/grid_generator.h>
#include <deal.II/sundials/ida.h>

#include <gmock/gmock.h>

namespace hypercircle::testing::in_time
{
namespace
{
using ::testing::AllOf;
using ::testing::Ge;
using ::testing::HasSubstr;
using ::testing::Le;

struct Choice
{
  const char *name;
  double theta;
  TimeScheme scheme;
  unsigned order;
};
constexpr std::array<Choice, 3> schemes = {{{"euler", 1., TimeScheme::backward_euler, 1},
                                            {"crank_nicolson", 0.5, TimeScheme::any, 2},
                                            {"bdf2", 0., TimeScheme::bdf2, 2}}};

/// The slowest mode of the unit square. Its forced wave vanishes on the boundary too.
KnownHeat<2> mode(const bool is_forced)
{
  KnownHeat<2> known = HeatWave<2>::mode(is_forced).known();
  known.problem.dirichlet_value = 0.;
  return known;
}

/// The bound at the end of a run with equal steps on n x n squares, and its effectivity.
std::pair<double, double> bound_of(const KnownHeat<2> &known, const Choice &choice,
                                   const unsigned n, const unsigned degree, const double end,
                                   const unsigned n_steps)
{
  dealii::Triangulation<2> mesh;
  make_cube(mesh, n);
  HeatRun<2> run(mesh, {degree, 1}, known);
  TimeBound<2> bound(known.problem, choice.scheme);
  TimeEstimate<2> estimate = bound.start(0., run.view());
  double squares = std::pow(estimate.space_share, 2);
  for (unsigned step = 0; step < n_steps; ++step)
  {
    run.step(end / n_steps, choice.theta);
    estimate = bound.step(run.time, run.view());
    squares += estimate.indicators.norm_sqr() + std::pow(estimate.time_share, 2);
  }
  EXPECT_TRUE(estimate.proven) << estimate.reason;
  EXPECT_NEAR(std::sqrt(squares), estimate.value, 1e-2 * estimate.value);
  return {estimate.value, estimate.value / run.error()};
}

std::string label(const Choice &choice, const bool is_forced)
{
  return std::string(choice.name) + (is_forced ? "_forced" : "_decaying");
}

TEST(TimeRates, TheBoundIsSharpWhereTheMeshDominates)
{
  for (const Choice &choice : schemes)
    for (const bool is_forced : {false, true})
    {
      const double effectivity =
          bound_of(mode(is_forced), choice, 8, 1, 0.1, choice.order == 1 ? 400 : 40).second;
      RecordProperty(label(choice, is_forced), std::to_string(effectivity));
      EXPECT_THAT(effectivity, AllOf(Ge(1.), Le(1.2))) << label(choice, is_forced);
    }
}

TEST(TimeRates, TheBoundFallsAtTheOrderOfTheScheme)
{
  for (const Choice &choice : schemes)
    for (const bool is_forced : {false, true})
    {
      const double coarse = bound_of(mode(is_forced), choice, 8, 4, 0.3, 40).first;
      const auto [fine, effectivity] = bound_of(mode(is_forced), choice, 8, 4, 0.3, 80);
      RecordProperty(label(choice, is_forced), std::to_string(effectivity));
      EXPECT_NEAR(std::log2(coarse / fine), choice.order, 0.25) << label(choice, is_forced);
      EXPECT_THAT(effectivity, AllOf(Ge(1.), Le(2. * choice.order))) << label(choice, is_forced);
    }
}

TEST(TimeRates, BoundaryDataThatVaryKeepTheOrder)
{
  HeatWave<2> u = HeatWave<2>::mode(true);
  u.k = dealii::Point<2>(1., 2.);
  u.phi = dealii::Point<2>(0.3, 0.1);
  for (const KnownHeat<2> &known : {u.known(), u.known({0, 3})})
    for (const Choice &choice : {schemes[1], schemes[2]})
    {
      const double coarse = bound_of(known, choice, 6, 4, 0.3, 20).first;
      const auto [fine, effectivity] = bound_of(known, choice, 6, 4, 0.3, 40);
      RecordProperty(choice.name + std::to_string(known.problem.neumann_ids.size()),
                     std::to_string(effectivity));
      EXPECT_NEAR(std::log2(coarse / fine), 2., 0.3) << choice.name;
      EXPECT_GE(effectivity, 1.);
    }
}

TEST(TimeRates, TheEffectivityDoesNotGrowWithTheRun)
{
  // The mode has no flux through the lines x = 0 and x = 1 if it is a cosine along them.
  HeatWave<2> half_insulated = HeatWave<2>::mode(true);
  half_insulated.phi[0] += M_PI_2;
  KnownHeat<2> mixed = half_insulated.known({0, 1});
  mixed.problem.dirichlet_value = mixed.problem.neumann_value = 0.;
  for (const KnownHeat<2> &known : {mode(true), mixed})
    for (const Choice &choice : schemes)
    {
      const double brief = bound_of(known, choice, 6, 3, 0.3, 15).second;
      const double lasting = bound_of(known, choice, 6, 3, 6., 300).second;
      RecordProperty(choice.name + std::to_string(known.problem.neumann_ids.size()),
                     std::to_string(brief) + " " + std::to_string(lasting));
      EXPECT_THAT(lasting, AllOf(Ge(1.), Le(1.1 * brief))) << choice.name;
    }
}

#ifdef DEAL_II_WITH_SUNDIALS
TEST(TimeRates, TakesTheRateOfAnIntegratorOfSundials)
{
  using Vector = dealii::Vector<double>;
  HeatWave<2> u = HeatWave<2>::mode(true);
  u.phi = {};
  const KnownHeat<2> known = u.known({0, 1, 2, 3});
  dealii::Triangulation<2> mesh;
  make_cube(mesh, 8);
  HeatRun<2> run(mesh, {1, 1}, known);
  TimeBound<2> bound(known.problem);
  TimeEstimate<2> estimate = bound.start(0., run.view());

  dealii::SUNDIALS::IDA<Vector>::AdditionalData choices(0., 0.1, 1e-4, 0.005);
  choices.absolute_tolerance = choices.relative_tolerance = 1e-7;
  choices.ic_type = choices.none;
  dealii::SUNDIALS::IDA<Vector> ida(choices, MPI_COMM_SELF);
  double shift = 0.;
  ida.reinit_vector = [&](Vector &v) { v.reinit(run.solution); };
  ida.residual = [&](const double t, const Vector &y, const Vector &rate, Vector &residual)
  {
    residual = run.times(run.mass, rate);
    residual.add(1., run.times(run.stiffness, y), -1., run.load(t));
    return 0;
  };
  ida.setup_jacobian = [&](double, const Vector &, const Vector &, const double alpha)
  {
    shift = alpha;
    return 0;
  };
  ida.solve_with_jacobian = [&](const Vector &rhs, Vector &result, double)
  {
    result = run.solve(shift, 1., rhs, {});
    return 0;
  };
  ida.output_step = [&](const double t, const Vector &y, const Vector &rate, unsigned)
  {
    if (t <= run.time)
      return;
    run.advance_to(t, y);
    estimate = bound.step(t, run.view(y), run.view(rate));
  };
  Vector y = run.solution;
  Vector rate = run.solve(1., 0., run.load(0.), {});
  ida.solve_dae(y, rate);
  EXPECT_TRUE(estimate.proven) << estimate.reason;
  EXPECT_THAT(estimate.value / run.error(), AllOf(Ge(1.), Le(1.2)));
}
#endif

/// A solution that stays zero at the times 0 and 1, on squares that are all insulated or all held.
TimeEstimate<2> bound_of_zero(const HeatProblem<2> &problem)
{
  dealii::Triangulation<2> mesh;
  make_cube(mesh, 4);
  const Interpolant<2> zero(mesh, 1, 0.);
  TimeBound<2> bound(problem);
  bound.start(0., zero);
  return bound.step(1., zero);
}

TEST(Time, SeesAPulseBetweenTwoLevels)
{
  // Each load puts the heat 1 into the square, so that u ends near 1.
  for (const bool is_on_face : {false, true})
  {
    HeatProblem<2> problem;
    problem.neumann_ids = {0, 1, 2, 3};
    (is_on_face ? problem.neumann_value : problem.source) =
        Formula<2>(is_on_face ? "250 * (0.3 < t < 0.301)" : "1000 * (0.3 < t < 0.301)");
    const TimeEstimate<2> estimate = bound_of_zero(problem);
    EXPECT_TRUE(estimate.proven) << estimate.reason;
    EXPECT_GE(estimate.value, 1.);
    EXPECT_GE(estimate.time_share, 100. * estimate.space_share);
  }
}

TEST(Time, SeesAFluxThatAWallTakesUp)
{
  // The capacity is so small that u is x times the flux, whose square has the integral 0.1.
  HeatProblem<2> problem;
  problem.capacity = 1e-9;
  problem.neumann_ids = {1, 2, 3};
  problem.neumann_value = Formula<2>("(boundary == 1) * (0.3 < t < 0.4)");
  const TimeEstimate<2> estimate = bound_of_zero(problem);
  EXPECT_TRUE(estimate.proven) << estimate.reason;
  EXPECT_THAT(estimate.value, AllOf(Ge(std::sqrt(0.1)), Le(10.)));
}

TEST(Time, KnowsFriedrichsConstantOfMixedBoundaries)
{
  // The load acts between the levels, and so long that u is stationary. It is the slowest mode of
  // the square, whose eigenvalue is k^2. Its energy is then the square of the load over that.
  for (const double robin : {0., 2.})
  {
    HeatProblem<2> problem;
    problem.neumann_ids = {1, 2, 3};
    if (robin > 0.)
    {
      problem.neumann_ids.insert(0);
      problem.robin_coefficient = Formula<2>("2 * (boundary == 0)");
    }
    problem.capacity = 1e-9;
    const double k = robin > 0. ? 1.0768739863118 : M_PI_2; // k tan k is the Robin coefficient.
    problem.source = Formula<2>("cos(" + std::to_string(k) + " * (1 - x)) * (1e-6 < t < 0.999999)");
    const TimeEstimate<2> estimate = bound_of_zero(problem);
    const double error = std::sqrt(0.5 + std::sin(2. * k) / (4. * k)) / k;
    EXPECT_TRUE(estimate.proven) << estimate.reason;
    EXPECT_THAT(estimate.value / error, AllOf(Ge(1.), Le(robin > 0. ? 2. : 1.4))) << robin;
  }
}

TEST(Time, CountsALiftingAndItsRate)
{
  // The lifting is t times the hats of the boundary. Its rate and its value at the end count alike.
  HeatProblem<2> problem;
  problem.coefficient = 1e-14;
  problem.dirichlet_value = Formula<2>("t");
  dealii::Triangulation<2> mesh;
  make_cube(mesh, 4);
  const Interpolant<2> zero(mesh, 1, 0.);
  TimeBound<2> bound(problem, TimeScheme::backward_euler);
  bound.start(0., zero);
  EXPECT_NEAR(bound.step(1., zero).value, 2. * std::sqrt(1. - 2. * 9. / 16. + 4. / 9.), 1e-5);
}

TEST(Time, BoundsTheErrorOfARoughInitialValue)
{
  dealii::Triangulation<2> mesh;
  make_cube(mesh, 2);
  HeatProblem<2> problem;
  problem.capacity = 9.;
  problem.initial_value = Formula<2>("x < 0.37");
  const double error = 3. * std::sqrt(4. * std::pow(0.37, 3) / 3. + std::pow(0.26, 3) / 6.);
  EXPECT_THAT(TimeBound<2>(problem).start(0., Interpolant<2>(mesh, 1, problem.initial_value)).value,
              AllOf(Ge(error), Le(1.01 * error)));
}

TEST(Time, CountsHeatThatAnInsulatedBodyLoses)
{
  // u = t, so the error at the end is 1, and it has no gradient.
  HeatProblem<2> problem;
  problem.neumann_ids = {0, 1, 2, 3};
  problem.source = 1.;
  dealii::Triangulation<2> mesh;
  make_cube(mesh, 4);
  const Interpolant<2> zero(mesh, 1, 0.);
  TimeBound<2> bound(problem, TimeScheme::backward_euler);
  bound.start(0., zero);
  const TimeEstimate<2> estimate = bound.step(1., zero);
  EXPECT_TRUE(estimate.proven) << estimate.reason;
  EXPECT_THAT(estimate.value, AllOf(Ge(1. - 1e-12), Le(1.2)));
}

TEST(Time, SeesADirichletValueBetweenTwoLevels)
{
  // The tent lasts so long beside the unit of diffusion that u follows it. With c = 1, the square
  // of the error is nearly its integral.
  HeatProblem<2> problem;
  problem.capacity = 1e-9;
  problem.coefficient = 1e3;
  problem.reaction = 1.;
  problem.dirichlet_value = Formula<2>("if(t < 0.25, max(0, 10 * t - 1.5), max(0, 3.5 - 10 * t))");
  const TimeEstimate<2> estimate = bound_of_zero(problem);
  EXPECT_TRUE(estimate.proven) << estimate.reason;
  EXPECT_GE(estimate.value, std::sqrt(0.2 / 3.));
}

TEST(Time, SaysWhyItIsNotGuaranteed)
{
  const auto reason_with = [](ScalarField<2> HeatProblem<2>::*member, const ScalarField<2> &datum)
  {
    HeatProblem<2> problem;
    problem.*member = datum;
    const TimeEstimate<2> estimate = bound_of_zero(problem);
    EXPECT_FALSE(estimate.guaranteed);
    return estimate.reason;
  };
  const auto plain = [](const dealii::Point<2> &x) { return 1. + x[0]; };
  using Problem = HeatProblem<2>;
  EXPECT_THAT(reason_with(&Problem::source, resolved(plain, 0.1)), HasSubstr("between the time"));
  EXPECT_THAT(reason_with(&Problem::initial_value, plain), HasSubstr("initial value can only"));
  EXPECT_THAT(reason_with(&Problem::capacity, plain), HasSubstr("capacity can only"));
  EXPECT_THAT(reason_with(&Problem::dirichlet_value, Formula<2>("0.3 < t < 0.4")),
              HasSubstr("continuous"));
  EXPECT_THAT(reason_with(&Problem::dirichlet_value, Formula<2>("sqrt(t)")), HasSubstr("slope"));
  EXPECT_THAT(reason_with(&Problem::dirichlet_value,
                          Formula<2>("(boundary == 0) * max(0, 0.1 - abs(t - 0.25))")),
              HasSubstr("different formulas"));
  EXPECT_THAT(reason_with(&Problem::source, Formula<2>("1 / (t - 0.3)")), HasSubstr("bounded"));

  dealii::Triangulation<2> mesh;
  dealii::GridGenerator::hyper_ball(mesh);
  mesh.refine_global(1);
  double time = 0.;
  Problem problem;
  problem.source = traced<2>([&](const auto &x) { return time * x[0]; });
  TimeBound<2> bound(problem);
  EXPECT_TRUE(bound.start(time, Interpolant<2>(mesh, 1, 0.)).guaranteed);
  TimeBound<2> copy = bound;
  EXPECT_THAT(copy.step(time = 1., Interpolant<2>(mesh, 1, 0.)).reason,
              HasSubstr("traced_in_time"));
  time = 0.;
  mesh.refine_global(1);
  EXPECT_THAT(bound.transfer(Interpolant<2>(mesh, 1, 0.)).reason, HasSubstr("curved cells"));
}

TEST(Time, RefusesBadInputAndStaysAsItWas)
{
  dealii::Triangulation<2> mesh;
  make_cube(mesh, 2);
  const Interpolant<2> zero(mesh, 1, 0.);
  const auto refusal_with = [&](ScalarField<2> HeatProblem<2>::*member, const ScalarField<2> &datum)
  {
    HeatProblem<2> problem;
    problem.*member = datum;
    return refusal([&] { TimeBound<2>(problem).start(0., zero); });
  };
  EXPECT_THAT(refusal_with(&HeatProblem<2>::capacity, 0.), HasSubstr("capacity is not positive"));
  EXPECT_THAT(refusal_with(&HeatProblem<2>::capacity, Formula<2>("x - 0.3")),
              HasSubstr("positive"));
  EXPECT_THAT(refusal_with(&HeatProblem<2>::reaction, Formula<2>("t")),
              HasSubstr("reaction must not depend on the time"));

  HeatProblem<2> problem;
  problem.source = traced_in_time<2>([](const auto &x, const auto &t) { return x[0] * t; });
  const Diffusion<2> &stationary = problem;
  EXPECT_THAT(refusal([&] { EquilibratedFlux<2>().estimate(zero, stationary); }),
              HasSubstr("needs a TimeBound"));
  TimeBound<2> bound(problem);
  EXPECT_THAT(refusal([&] { bound.step(1., zero); }), HasSubstr("start()"));
  bound.start(0., zero);
  const double expected = TimeBound<2>(bound).step(1., zero).value;
  EXPECT_THAT(refusal([&] { bound.step(0., zero); }), HasSubstr("later"));
  EXPECT_THAT(refusal([&] { bound.step(1., zero, Interpolant<2>(mesh, 2, 0.)); }),
              HasSubstr("DoFHandler"));
  EXPECT_EQ(bound.step(1., zero).value, expected);
  EXPECT_THAT(refusal([&] { FinalMean<2>({1.}).step(bound, zero, zero); }), HasSubstr("each call"));
  EXPECT_THAT(refusal([&] { FinalMean<2>({0., 0., {0}}); }), HasSubstr("only a mean"));
  EXPECT_THAT(refusal([&] { bound.step(2., Interpolant<2>(mesh, 2, 0.)); }),
              HasSubstr("transfer()"));
}

TEST(Time, RefinedTrianglesKeepTheirFunction)
{
  dealii::Triangulation<2> mesh;
  make_simplex_cube(mesh, 2);
  HeatProblem<2> problem;
  problem.initial_value = Formula<2>("x * (1 + 3 * y) - y^2");
  TimeBound<2> bound(problem);
  bound.start(0., Interpolant<2>(mesh, 2, problem.initial_value));
  mesh.refine_global(2);
  const TimeEstimate<2> estimate = bound.transfer(Interpolant<2>(mesh, 2, problem.initial_value));
  EXPECT_TRUE(estimate.proven) << estimate.reason;
  EXPECT_LE(estimate.value, 1e-13);
}

/// The ranks share the cells anew at each change of the mesh.
TEST_2D_3D(Ranks, MeasureWhatATransferLoses)
{
  Forest<dim> mesh(MPI_COMM_WORLD);
  make_cube(mesh, 2);
  mesh.refine_global(1);
  HeatProblem<dim> problem;
  problem.initial_value = Formula<dim>("abs(x - 0.25)");
  TimeBound<dim> bound(problem);
  EXPECT_LE(bound.start(0., Interpolant<dim>(mesh, 1, problem.initial_value)).value, 1e-7);
  refine_where<dim>(mesh, [](const dealii::Point<dim> &x) { return x[0] > 0.75; });
  EXPECT_LE(bound.transfer(Interpolant<dim>(mesh, 1, problem.initial_value)).value, 1e-7);

  for (const auto &cell : mesh.active_cell_iterators())
    if (cell->is_locally_owned() && cell->center()[0] < 0.5)
      cell->set_coarsen_flag();
  mesh.execute_coarsening_and_refinement();
  // The coarse cells lose a tent of the height 1/4 on half of the cube.
  const TimeEstimate<dim> estimate =
      bound.transfer(Interpolant<dim>(mesh, 1, problem.initial_value));
  EXPECT_TRUE(estimate.proven) << estimate.reason;
  EXPECT_NEAR(estimate.value, 0.25 / std::sqrt(6.), 1e-7);
}

TEST_2D_3D(Ranks, AgreeOnABoundInTime)
{
  const auto bound_on = [](MPI_Comm communicator)
  {
    Forest<dim> mesh(communicator);
    make_cube(mesh, dim == 2 ? 4 : 2);
    refine_randomly(mesh, 1, 0.3);
    const KnownHeat<dim> known = HeatWave<dim>::mode(true).known({1});
    TimeBound<dim> bound(known.problem);
    double value = bound.start(0., Interpolant<dim>(mesh, 2, 0.)).value;
    for (const double t : {0.01, 0.02})
      value = bound
                  .step(t, Interpolant<dim>(
                               mesh, 2, [&](const Location<dim> &x) { return known.value(x, t); }))
                  .value;
    return value;
  };
  const double alone = bound_on(MPI_COMM_SELF);
  EXPECT_NEAR(bound_on(MPI_COMM_WORLD), alone, 1e-6 * alone);
}
} // namespace
} // namespace hypercircle::testing::in_time
