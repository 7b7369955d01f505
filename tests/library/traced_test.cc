// Data that are known between their samples: traced functions, tables by cell and by material, and
// finite element functions.

#include "support/dimensions.h"
#include "support/discrete.h"
#include "support/random.h"
#include "support/scenario.h"

#include "core/formula/calculus.h"
#include "extraction/problem/datum_reader.h"

#include <deal.II/fe/fe_dgq.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_system.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/grid/grid_tools.h>

namespace hypercircle::testing::traced_data
{
namespace
{
using namespace dealii;
using ::testing::HasSubstr;

/// The recorded formula of each entry has the values of the lambda itself.
template <int dim, typename Lambda>
void expect_same_values(const Lambda &lambda)
{
  const TensorField<dim, Location<dim>> field = traced<dim>(lambda);
  Random random(1);
  for (unsigned entry = 0; entry < hypercircle::internal::n_entries(field.shape(), dim); ++entry)
  {
    const auto datum = hypercircle::internal::extract_datum("datum", field, entry);
    ASSERT_FALSE(datum.is_sampled());
    for (unsigned i = 0; i < 100; ++i)
    {
      hypercircle::internal::PlainLocation at;
      for (unsigned d = 0; d < dim; ++d)
        std::tie(at.x[d], at.normal[d]) =
            std::pair(random.between(0., 1.), random.between(-1., 1.));
      at.material = i % 3;
      double recorded = 0.;
      datum.evaluate(at, &recorded);
      EXPECT_NEAR(recorded, datum.function(at), 1e-13 * (1. + std::abs(recorded)));
    }
  }
}

TEST_2D_3D(Traced, TheFormulaHasTheValuesOfTheLambda)
{
  const Point<dim> centre = 0.4 * Point<dim>::unit_vector(0);
  const Formula<dim> formula("if(x < 0.3, y, 2)");
  expect_same_values<dim>(
      [](const auto &x)
      {
        return std::exp(-x[0]) * sin(x[1]) + std::pow(x[0], 3) / std::sqrt(1 + x.square()) +
               std::max(x[0], 0.5) - std::min(x[0], x[1]) + std::abs(x[0] - x[1]) +
               std::atan2(x[1], x[0]) + std::ceil(3 * x[1]) + std::hypot(x[0], 2.) + std::erf(x[0]);
      });
  expect_same_values<dim>(
      [&](const auto &x) -> NumberOf<decltype(x)>
      {
        if (x.distance(centre) < 0.3 || x.material == 2)
          return 20;
        NumberOf<decltype(x)> sum = formula.value(x);
        for (unsigned d = 0; d < dim; ++d)
          if (x[d] >= 0.5 && x[d] != x[0])
            sum += (x - centre).norm();
        return x[0] > 0.5 ? sum : x.normal * x;
      });
  expect_same_values<dim>(
      [&](const auto &x)
      { return x[0] * (centre - x) / x.norm() + (x * centre + centre * x) * (centre + x); });
  expect_same_values<dim>(
      [&](const auto &x)
      {
        const Tensor<1, dim, NumberOf<decltype(x)>> fibre = x + centre;
        const auto tensor = symmetrize(outer_product(fibre, fibre)) + unit_symmetric_tensor<dim>();
        return invert(tensor) * tensor.norm() / trace(tensor);
      });
}

TEST(Traced, ABranchThatNoPointTakesMayThrow)
{
  expect_same_values<2>(
      [](const auto &x)
      {
        if (x[0] < 0.5)
          return 1.;
        if (x[0] > 0.4)
          return 2.;
        throw std::logic_error("unreachable");
      });
}

TEST(Traced, DerivativesAgreeWithDifferences)
{
  for (const char *text :
       {"x * y / (1 + x) - x^y + sqrt(x) + exp(-x) + log(x) + log2(x) + log10(x) + x^3",
        "sin(x) * cos(x) + tan(x) + asin(x) + 2 * acos(x) + atan(x) + atan2(x, y) + atan2(y, 2 * "
        "x)",
        "sinh(x) + cosh(x) + tanh(x) + asinh(x) + acosh(1 + x) + atanh(x) + erf(x) + 2 * erfc(x)",
        "abs(x - y) + min(x, y^2) + max(x^2, y) + if(x < y, x^2, -x) + floor(x)"})
    for (const auto &[x, y] : {std::pair(0.3, 0.7), {0.8, 0.4}})
    {
      const Formula<2> formula(text);
      hypercircle::internal::Expression e = formula.expression();
      e.outputs = {differentiate(e, e.outputs[0], 0).value()};
      double slope = 0.;
      e({x, y}, &slope);
      EXPECT_NEAR(slope, (formula.value({x + 1e-6, y}) - formula.value({x - 1e-6, y})) / 2e-6, 1e-7)
          << text;
    }
}

/// The unit square with 8 x 8 cells, whose right half has the material id 1.
class Plate : public ::testing::Test
{
protected:
  Plate()
  {
    make_cube(mesh, 8);
    for (const auto &cell : mesh.active_cell_iterators())
      cell->set_material_id(cell->center()[0] > 0.5 ? 1 : 0);
    problem.source = 1.;
  }

  Estimate<2> bound(const Diffusion<2> &stated) const
  {
    return EquilibratedFlux<2>().estimate(Interpolant<2>(mesh, 1, 0.), stated);
  }
  void expect_same(const Diffusion<2> &stated, const Diffusion<2> &by_formulas) const
  {
    const Estimate<2> result = bound(stated);
    EXPECT_TRUE(result.proven) << result.reason;
    EXPECT_NEAR(result.value / bound(by_formulas).value, 1., 1e-4);
  }

  Triangulation<2> mesh;
  Diffusion<2> problem;
};

TEST_F(Plate, CapturedVariablesStayLive)
{
  double power = 1.;
  problem.source = traced<2>([&](const auto &x) { return x[0] < 0.3 ? power : 0.; });
  const double first = bound(problem).value;
  power = 3.;
  EXPECT_NEAR(bound(problem).value / first, 3., 1e-9);
}

TEST_F(Plate, TooManyBranchesAreRefused)
{
  const auto steps = [](const unsigned n)
  {
    return traced<2>(
        [n](const auto &x)
        {
          double sum = 0.;
          for (unsigned i = 1; i <= n; ++i)
            sum += x[0] < 1. / i ? 1. : 0.;
          return sum;
        });
  };
  problem.source = steps(4);
  EXPECT_TRUE(bound(problem).proven);
  problem.source = steps(13);
  EXPECT_THAT(refusal([&] { bound(problem); }), HasSubstr("more than 4096 ways"));
  problem.source = traced<2>(
      [](const auto &x)
      {
        auto rest = x[0];
        while (rest > 0.1)
          rest -= 0.1;
        return rest;
      });
  EXPECT_THAT(refusal([&] { bound(problem); }), HasSubstr("more than 4096 ways"));
}

TEST_F(Plate, TablesAreProven)
{
  Diffusion<2> reference = problem;
  reference.coefficient = Formula<2>("if(x < 0.5, 1, 20)");
  problem.coefficient = by_material({{0, 1.}, {1, 20.}});
  expect_same(problem, reference);

  Vector<float> values(mesh.n_active_cells());
  for (const auto &cell : mesh.active_cell_iterators())
    values[cell->active_cell_index()] = static_cast<float>(std::floor(8. * cell->center()[1]));
  const auto table = hypercircle::by_cell(values);
  problem.reaction = table;
  problem.source = traced<2>([&](const auto &x) { return table(x) * x[0]; });
  reference.reaction = Formula<2>("floor(8 * y)");
  reference.source = Formula<2>("floor(8 * y) * x");
  expect_same(problem, reference);

  const Tensor<2, 2> wood({{2., 1.}, {1., 3.}});
  problem.coefficient = by_material<Tensor<2, 2>>({{0, wood}, {1, 5. * wood}});
  reference.coefficient =
      Formula<2>("2 + 8 * material; 1 + 4 * material; 1 + 4 * material; 3 + 12 * material");
  expect_same(problem, reference);

  problem.coefficient = by_material({{0, 1.}});
  EXPECT_THAT(refusal([&] { bound(problem); }), HasSubstr("no value for the material id 1"));
  problem.coefficient = 1.;
  values.reinit(65);
  problem.reaction = hypercircle::by_cell(values);
  EXPECT_THAT(refusal([&] { bound(problem); }), HasSubstr("has 65 values, but the mesh has 64"));
}

TEST_F(Plate, ADiscreteFieldIsThePolynomialThatItIs)
{
  GridTools::distort_random(0.2, mesh);
  // Q2 holds the quadratic functions on any quadrilateral.
  const DiscreteField<2> field(Interpolant<2>(mesh, 2, Formula<2>("x^2 + x * y")));
  problem.source = field;
  problem.dirichlet_value = field;
  problem.coefficient =
      traced<2>([&](const auto &x) { return 1. + field.gradient(x).norm_square(); });
  // This layer lies between all Gauss points.
  problem.reaction =
      traced<2>([&](const auto &x) { return std::abs(field(x) - 0.3) < 1e-4 ? 1e3 : 0.; });
  Diffusion<2> reference;
  reference.source = reference.dirichlet_value = Formula<2>("x^2 + x * y");
  reference.coefficient = Formula<2>("1 + (2 * x + y)^2 + x^2");
  reference.reaction = Formula<2>("1e3 * (abs(x^2 + x * y - 0.3) < 1e-4)");
  const Estimate<2> result = bound(problem);
  EXPECT_TRUE(result.proven) << result.reason;
  EXPECT_NEAR(result.value / bound(reference).value, 1., 0.02);

  problem.source = traced<2>(
      [&](auto x)
      {
        x[0] /= 2.;
        return field(x);
      });
  EXPECT_THAT(refusal([&] { bound(problem); }), HasSubstr("only at its own argument"));
}

TEST_F(Plate, TheDivergenceOfADiscreteVelocityIsEnclosed)
{
  const auto outcome = [&](const FiniteElement<2> &fe, const char *text)
  {
    const DiscreteField<2> field(Interpolant<2>(
        mesh, hp::FECollection<2>(fe), [](const auto &) { return 0U; }, Formula<2>(text)));
    problem.convection = traced<2>([&](const auto &x) { return field(x) * Point<2>(1., 0.); });
    return bound(problem);
  };
  EXPECT_TRUE(outcome(FE_Q<2>(2), "100 * y^2 - x").proven);
  EXPECT_THAT(outcome(FE_Q<2>(2), "100 * x^2").reason, HasSubstr("half the divergence"));
  EXPECT_THAT(outcome(FE_DGQ<2>(0), "x").reason, HasSubstr("not seen to be continuous"));
}

TEST(Ranks, ProveTablesAndFields)
{
  Forest<2> mesh(MPI_COMM_WORLD);
  make_cube(mesh, 4);
  refine_randomly(mesh, 1, 0.3);
  std::vector<double> values(mesh.n_active_cells(), -1.);
  for (const auto &cell : mesh.active_cell_iterators())
    if (cell->is_locally_owned())
      values[cell->active_cell_index()] = 1. + std::floor(4. * cell->center()[1]);
  const DiscreteField<2> field(Interpolant<2>(mesh, 2, Formula<2>("x * y^2")));
  Diffusion<2> problem;
  problem.coefficient = hypercircle::by_cell(values);
  problem.dirichlet_value = field;
  problem.source = traced<2>([&](const auto &x) { return std::exp(field(x)); });
  Diffusion<2> reference;
  reference.coefficient = Formula<2>("1 + floor(4 * y)");
  reference.dirichlet_value = Formula<2>("x * y^2");
  reference.source = Formula<2>("exp(x * y^2)");

  const Solved<2> u(mesh, reference, 1);
  for (const char *name : {"equilibrated", "lower-bound"})
  {
    const Estimate<2> bound = make_estimator<2>(name)->estimate(u, problem);
    EXPECT_TRUE(bound.proven) << bound.reason;
    EXPECT_NEAR(bound.value / make_estimator<2>(name)->estimate(u, reference).value, 1., 1e-3);
  }
}

TEST_2D_3D(Traced, AFluxOfTheStateIsProven)
{
  Triangulation<dim> mesh;
  make_cube(mesh, 3);
  GridTools::distort_random(0.15, mesh);
  const Interpolant<dim> u(mesh, 1, Formula<dim>("x * (1 - x) * y"));
  const auto flux = [](const auto &state)
  { return (1. + 1. / (1. + state.gradients[0].norm_square())) * state.gradients[0]; };
  const auto source = [](const auto &state) { return 10. - std::atan(state.values[0]) + state[0]; };
  FluxProblem<dim> problem;
  problem.monotonicity = 0.8;
  problem.continuity = 3.;
  problem.flux = flux;
  problem.source = source;
  const Estimate<dim> sampled = EquilibratedFlux<dim>().estimate(u, problem);
  EXPECT_FALSE(sampled.guaranteed || sampled.bounds_residual);
  problem.flux = traced<dim>(flux);
  problem.source = traced<dim>(source);
  const Estimate<dim> proven = EquilibratedFlux<dim>().estimate(u, problem);
  EXPECT_TRUE(proven.proven) << proven.reason;
  EXPECT_NEAR(proven.value / sampled.value, 1., 0.01);
}

TEST(Traced, TheDataOfDealIIsTutorialsAreProven)
{
  // Those of step-6, step-26 and step-40, as the programs write them.
  const auto coefficient = [](const auto &p)
  {
    if (p.square() < 0.5 * 0.5)
      return 20;
    return 1;
  };
  const double time = 0.01;
  const auto pulse = [&](const auto &p)
  { return time <= 0.04 && p[0] > 0.5 && p[1] > -0.5 ? 1 : 0; };
  const auto wave = [](const auto &p)
  { return p[1] > 0.5 + 0.25 * std::sin(4.0 * numbers::PI * p[0]) ? 1. : -1.; };

  std::array<Forest<2>, 3> meshes = {Forest<2>(MPI_COMM_WORLD), Forest<2>(MPI_COMM_WORLD),
                                     Forest<2>(MPI_COMM_WORLD)};
  std::array<Diffusion<2>, 3> problems;
  GridGenerator::hyper_ball(meshes[0]);
  problems[0].coefficient = traced<2>(coefficient);
  problems[0].source = 1.;
  GridGenerator::hyper_L(meshes[1]);
  problems[1].source = traced<2>(pulse);
  problems[1].reaction = 1000.;
  GridGenerator::hyper_cube(meshes[2]);
  problems[2].source = traced<2>(wave);
  for (unsigned i = 0; i < meshes.size(); ++i)
  {
    meshes[i].refine_global(2);
    const Solved<2> solved(meshes[i], problems[i], 2);
    const Estimate<2> upper = EquilibratedFlux<2>().estimate(solved, problems[i]);
    EXPECT_TRUE(upper.proven) << upper.reason << upper.assumption;
    EXPECT_LT(LowerBound<2>().estimate(solved, problems[i]).value, upper.value);
  }
}
} // namespace
} // namespace hypercircle::testing::traced_data
