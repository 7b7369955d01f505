// What the bounds make of single kinds of data: jumps, singularities, extreme sizes, curved
// domains.

#include "support/dimensions.h"
#include "support/discrete.h"

#include <deal.II/grid/grid_generator.h>

#include <atomic>

namespace hypercircle::testing
{
namespace
{
using namespace dealii;
using ::testing::HasSubstr;

template <int dim>
std::array<Estimate<dim>, 2> both_bounds(const Solution<dim> &solution,
                                         const Diffusion<dim> &problem)
{
  return {EquilibratedFlux<dim>().estimate(solution, problem),
          LowerBound<dim>().estimate(solution, problem)};
}

/// The same values, which the library can only sample.
template <int dim>
ScalarField<dim> as_callable(const std::string &text)
{
  return resolved([field = ScalarField<dim>(Formula<dim>(text))](const Location<dim> &x)
                  { return field(x); },
                  smooth_width);
}

TEST_2D_3D(RoughData, AJumpOnFacesCostsNothing)
{
  // The faces at 0.3 are there up to rounding, and those on the diagonal are in no box.
  for (const bool simplices : {false, true})
    for (const std::string side : {"(x - 0.3)", "(x - y)"})
    {
      if (!simplices && side == "(x - y)")
        continue;
      Shared<dim> mesh;
      (simplices ? make_simplex_cube<dim> : make_cube<dim>)(mesh, 10);
      const std::string a = "if(" + side + " < 0, 1, 1000)";
      const std::string u =
          std::string("min(").append(side).append(", ").append(side).append(" / 1000)");
      Diffusion<dim> problem;
      problem.dirichlet_value = Formula<dim>(u);
      const Interpolant<dim> solution(mesh, 1, problem.dirichlet_value);
      for (const bool sampled : {false, true})
      {
        problem.coefficient = sampled ? as_callable<dim>(a) : ScalarField<dim>(Formula<dim>(a));
        for (const Estimate<dim> &bound : both_bounds<dim>(solution, problem))
        {
          EXPECT_LT(bound.value, 1e-10) << side << simplices << sampled;
          EXPECT_TRUE(bound.guaranteed) << bound.reason;
          EXPECT_EQ(bound.proven, !sampled) << bound.assumption;
        }
      }
    }
}

TEST_2D_3D(RoughData, AJumpOfACallableTakesFewSamples)
{
  Shared<dim> mesh;
  make_cube(mesh, dim == 2 ? 32 : 6);
  // A comparison would tell where the jump lies. This formula is cut into pieces, as a callable is.
  const std::string text = "1 + 9 * floor(x + 0.37 * y + 0.39)";
  Diffusion<dim> problem;
  problem.source = 1.;
  problem.coefficient = Formula<dim>(text);
  const Solved<dim> u(mesh, problem, 1);
  const auto [upper, lower] = both_bounds<dim>(u, problem);

  std::atomic<unsigned> n_samples = 0;
  problem.coefficient = [&](const Point<dim> &x)
  {
    ++n_samples;
    return x[0] + 0.37 * x[1] < 0.61 ? 1. : 10.;
  };
  const Estimate<dim> sampled = EquilibratedFlux<dim>().estimate(u, vouched(problem));
  EXPECT_TRUE(sampled.guaranteed) << sampled.reason;
  EXPECT_NEAR(sampled.value / upper.value, 1., 0.02);
  EXPECT_LT(n_samples, dim == 2 ? 8e5 : 2e6);

  problem.coefficient = Formula<dim>("if(x + 0.37 * y < 0.61, 1, 10)");
  const auto [upper_along_cut, lower_along_cut] = both_bounds<dim>(u, problem);
  EXPECT_LT(upper_along_cut.value, upper.value);
  EXPECT_GT(lower_along_cut.value, lower.value);
}

TEST(RoughData, AThinLayerAlongAJumpOfACallableIsNotLost)
{
  Shared<2> mesh;
  make_cube(mesh, 32);
  const Interpolant<2> u(mesh, 1, 0.);
  for (const char *width : {"1e-3", "3e-4"})
  {
    const std::string text =
        std::string("if(x + 0.37 * y < 0.61, 0, if(x + 0.37 * y < 0.61 + ") + width + ", 1e3, 1)";
    Diffusion<2> problem;
    problem.source = Formula<2>(text + ")");
    const double proven = EquilibratedFlux<2>().estimate(u, problem).value;
    problem.source = as_callable<2>(text + ")");
    // Its pieces are coarser than those of the formula, so it falls below that only by missing
    // some.
    EXPECT_GT(EquilibratedFlux<2>().estimate(u, problem).value, proven) << width;
  }
}

TEST(RoughData, OfDealIIsTutorialsStayGuaranteed)
{
  for (const unsigned step : {6, 40})
  {
    Forest<2> mesh(MPI_COMM_WORLD);
    Diffusion<2> problem;
    if (step == 6)
    {
      GridGenerator::hyper_ball(mesh);
      problem.coefficient = traced<2>([](const auto &x) { return x.square() < 0.25 ? 20. : 1.; });
      problem.source = 1.;
    }
    else
    {
      GridGenerator::hyper_cube(mesh);
      problem.source = traced<2>(
          [](const auto &x) { return x[1] > 0.5 + 0.25 * std::sin(4. * M_PI * x[0]) ? 1. : -1.; });
    }
    mesh.refine_global(step == 6 ? 1 : 3);
    std::vector<double> values;
    for (unsigned cycle = 0; cycle < 6; ++cycle, mesh.execute_coarsening_and_refinement())
    {
      const auto [upper, lower] = both_bounds<2>(Solved<2>(mesh, problem, 2), problem);
      EXPECT_TRUE(upper.guaranteed && lower.guaranteed) << upper.reason << lower.reason;
      EXPECT_LT(lower.value, upper.value);
      values.push_back(upper.value);
      mark_bulk(mesh, upper.indicators, 0.7);
    }
    EXPECT_LT(values.back(), 0.5 * values[0]) << step;
    RecordProperty("step-" + std::to_string(step), ::testing::PrintToString(values));
  }
}

TEST(RoughData, ASingularityKeepsTheGuaranteeIfItsIntegralSettles)
{
  Shared<2> mesh;
  make_cube(mesh, 4);
  const Interpolant<2> u(mesh, 1, 0.);
  const auto reason =
      [&](ScalarField<2> Diffusion<2>::*datum, const std::string &text, const bool sampled)
  {
    Diffusion<2> problem;
    problem.neumann_ids = {1};
    const ScalarField<2> field = sampled ? as_callable<2>(text) : ScalarField<2>(Formula<2>(text));
    if (datum != nullptr)
      problem.*datum = field;
    else
      problem.coefficient = field;
    const Estimate<2> bound = EquilibratedFlux<2>().estimate(u, problem);
    EXPECT_EQ(bound.guaranteed, bound.reason.empty());
    return bound.reason;
  };
  using Problem = Diffusion<2>;
  for (const bool sampled : {false, true})
  {
    SCOPED_TRACE(sampled);
    EXPECT_EQ(reason(&Problem::source, "(x^2 + y^2)^(-1/4)", sampled), "");
    EXPECT_EQ(reason(&Problem::source, "abs(x - 0.3)^(-0.3)", sampled), "");
    EXPECT_EQ(reason(&Problem::source, "sin(x) / x", sampled), "");
    EXPECT_EQ(reason(&Problem::neumann_value, "y^(-0.3)", sampled), "");
    EXPECT_EQ(reason(&Problem::dirichlet_value, "x^(2/3)", sampled), "");
    EXPECT_EQ(reason(&Problem::dirichlet_value, "if(x < 0.3, x, 0.3)", sampled), "");
    EXPECT_EQ(reason(&Problem::dirichlet_value, "cos(3 * atan2(y - 0.4, x - 0.5))", sampled), "");
    EXPECT_THAT(reason(&Problem::source, "1 / x", sampled),
                HasSubstr("source is not seen to be square integrable near (0, "));
    EXPECT_THAT(reason(&Problem::source, "1 / ((x - 0.3)^2 + (y - 0.6)^2)", sampled),
                HasSubstr("near (0.3, 0.6)"));
    EXPECT_THAT(reason(&Problem::neumann_value, "1 / y", sampled), HasSubstr("Neumann value"));
    EXPECT_THAT(reason(&Problem::dirichlet_value, "x + 1e-6 * (x > 0.5)", sampled),
                HasSubstr("jumps within a boundary face near (0.5, "));
    EXPECT_THAT(reason(nullptr, "x", sampled), HasSubstr("coefficient has no bounds"));
  }
}

TEST(RoughData, AJumpOfTheDirichletValueIsFoundInThreeDimensions)
{
  for (const bool simplices : {false, true})
  {
    Shared<3> mesh;
    (simplices ? make_simplex_cube<3> : make_cube<3>)(mesh, 2);
    const auto bound = [&](const ScalarField<3> &value)
    {
      Diffusion<3> problem;
      problem.dirichlet_value = value;
      return EquilibratedFlux<3>().estimate(Interpolant<3>(mesh, 1, 0.), problem);
    };
    const std::string step = "sin(5 * x) + 0.001 * (x + 2 * y < 0.83)";
    EXPECT_THAT(bound(Formula<3>(step)).reason, HasSubstr("jumps"));
    EXPECT_THAT(bound(as_callable<3>(step)).reason, HasSubstr("jumps"));
    EXPECT_THAT(bound(Formula<3>("(boundary == 4) * exp(-((x - 0.33) / 0.0005)^2)")).reason,
                HasSubstr("jumps between"));
    EXPECT_TRUE(bound(Formula<3>("abs(x + 2 * y - 0.83)")).proven);
    EXPECT_EQ(bound(Formula<3>("(x^2 + y^2)^(1/3) * sin(2/3 * atan2(y, x))")).reason, "");
    EXPECT_TRUE(bound(Formula<3>("if(x + 2 * y < 0.83, 0, x + 2 * y - 0.83)")).proven);
    EXPECT_TRUE(bound(Formula<3>("if(x < 0.5, sin(x)^2, 1 - cos(x)^2) * y")).proven);
    EXPECT_TRUE(bound(Formula<3>("if(boundary == 4, sin(x)^2, 1 - cos(x)^2)")).proven);
    // The first is continuous, but its form does not show that. The others jump between the
    // samples.
    for (const char *text : {"if(x + 2 * y < 0.83, 0, (x - 0.83) + 2 * y)",
                             "(x + 2 * y < 0.83) * 1e-3 * max(0, 1e-6 - abs(x - 0.123456))",
                             "sin(atan2(y, x)) * max(0, 1e-6 - abs(z - 0.123456))"})
      EXPECT_FALSE(bound(Formula<3>(text)).guaranteed) << text;
  }
}

TEST(RoughData, ABadValueBetweenTheGaussPointsIsRefused)
{
  Shared<2> mesh;
  make_cube(mesh, 2);
  Diffusion<2> problem;
  const auto message = [&]
  { return refusal([&] { both_bounds<2>(Interpolant<2>(mesh, 1, 0.), problem); }); };
  problem.coefficient = Formula<2>("if(abs(x - 0.3) < 1e-4, -1, 1)");
  EXPECT_THAT(message(), HasSubstr("coefficient is not positive at (0.3"));
  (problem = {}).reaction = Formula<2>("if(abs(x - 0.3) < 1e-4, -1, 1)");
  EXPECT_THAT(message(), HasSubstr("reaction is negative"));
  (problem = {}).source = Formula<2>("sqrt(abs(x - 0.3) - 1e-4)");
  EXPECT_THAT(message(), HasSubstr("source is not finite"));
}

/// For u_h = 0 and f = sin(k x) on a rod, the error is that of u' = (cos(k x) - cos(k)) / k.
TEST(RoughData, AHostileFormulaGetsATrueBound)
{
  Shared<2> mesh;
  make_cube(mesh, 8);
  Diffusion<2> problem;
  problem.neumann_ids = {1, 2, 3};
  problem.source = Formula<2>("sin(1e9 * x)");
  const auto [upper, lower] = both_bounds<2>(Interpolant<2>(mesh, 1, 0.), problem);
  const double error = 1e-9 * std::sqrt(0.5 + std::pow(std::cos(1e9), 2));
  EXPECT_TRUE(upper.proven && lower.proven);
  EXPECT_GT(upper.value, error);
  EXPECT_LT(upper.value, 2.);
  EXPECT_LT(lower.value, error);
  EXPECT_GT(upper.terms.at("integration"), 0.9 * upper.value);
  EXPECT_NEAR(upper.indicators.linfty_norm() * 8., upper.value, 0.2 * upper.value);
}

/// On a rod with the flux 1, u_h = s x has the squared error s^2 mean(a) - 2 s + mean(1 / a).
TEST(RoughData, ALaminateThatNoPieceResolvesGetsATrueBound)
{
  Shared<2> mesh;
  make_cube(mesh, 2);
  Diffusion<2> problem;
  problem.neumann_ids = {1, 2, 3};
  problem.neumann_value = Formula<2>("boundary == 1");
  problem.coefficient = Formula<2>("if(sin(1e9 * x) > -0.5, 10, 1)");
  constexpr double s = 1. / 5.5; // The solution for the middle of the range.
  const auto [upper, lower] =
      both_bounds<2>(Interpolant<2>(mesh, 1, [](const Point<2> &x) { return s * x[0]; }), problem);
  const double error = std::sqrt(7. * s * s - 2. * s + 0.4);
  EXPECT_TRUE(upper.proven && lower.proven);
  EXPECT_GT(upper.value, error);
  EXPECT_LT(lower.value, error);
  // The bound takes the greatest a and the greatest 1 / a.
  EXPECT_NEAR(upper.value, std::sqrt(10. * s * s - 2. * s + 1.), 1e-6);
}

/// For u_h = 0 and g = cos(k y) at x = 1, the error is that of u = exp(k (x - 1)) cos(k y) / k.
TEST(RoughData, ANeumannValueThatTheFacesDoNotResolveEntersTheBound)
{
  Shared<2> mesh;
  make_cube(mesh, 2);
  Diffusion<2> problem;
  problem.neumann_ids = {1, 2, 3};
  for (const double waves : {32., 1e6})
  {
    const double k = 2. * M_PI * waves;
    problem.neumann_value = Formula<2>("(boundary == 1) * cos(k * y)", {{"k", k}});
    const auto [upper, lower] = both_bounds<2>(Interpolant<2>(mesh, 1, 0.), problem);
    EXPECT_GT(upper.terms.at(waves < 100. ? "neumann" : "integration"), 0.9 * upper.value);
    EXPECT_GT(upper.value, std::sqrt(0.5 / k));
    EXPECT_LT(lower.value, std::sqrt(0.5 / k));
  }
}

TEST(RoughData, ExtremeSizesScaleTheBounds)
{
  Shared<2> mesh;
  make_cube(mesh, 4);
  const auto bounds = [&](const double height, const double a, const bool is_zero)
  {
    const std::map<std::string, double> constants = {{"h", height}, {"a", a}};
    Diffusion<2> problem;
    problem.coefficient = Formula<2>("a * if(x < 0.37, 1, 3)", constants);
    problem.reaction = 2. * a;
    problem.source =
        resolved([=](const Point<2> &x) { return a * height * std::exp(x[0]); }, smooth_width);
    problem.dirichlet_value = Formula<2>("h * sin(3 * y)", constants);
    problem.neumann_ids = {1};
    problem.neumann_value = a * height;
    const auto [upper, lower] =
        both_bounds<2>(Interpolant<2>(mesh, 2, is_zero ? 0. : problem.dirichlet_value), problem);
    EXPECT_TRUE(upper.guaranteed && lower.guaranteed) << upper.reason << lower.reason;
    const double unit = height * std::sqrt(a);
    return std::vector{upper.value / unit, lower.value / unit, upper.terms.at("flux") / unit,
                       upper.flux->boundary_integral(0) / height / a};
  };
  for (const bool is_zero : {false, true})
    for (const auto &[height, a] : std::vector<std::pair<double, double>>{{1e-170, 1.},
                                                                          {1e150, 1.},
                                                                          {1e200, 1.},
                                                                          {1e-290, 1.},
                                                                          {1., 1e-170},
                                                                          {1., 1e150},
                                                                          {1e170, 1e-170}})
      EXPECT_THAT(bounds(height, a, is_zero),
                  ::testing::Pointwise(::testing::DoubleNear(1e-5), bounds(1., 1., is_zero)))
          << height << ", " << a << ", " << is_zero;
}
} // namespace
} // namespace hypercircle::testing
