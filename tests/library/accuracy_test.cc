// Exactness on polynomials, effectivities and invariances.

#include "support/dimensions.h"
#include "support/scenario.h"

#include <deal.II/grid/grid_tools.h>

namespace hypercircle::testing
{
namespace
{
using namespace dealii;

/// Makes u = (1 + k . x)^p the solution, with a full tensor as the coefficient.
template <int dim>
void make_power_problem(Scenario<dim> &s, const unsigned p, const double c)
{
  Tensor<1, dim> k;
  for (unsigned d = 0; d < dim; ++d)
    k[d] = 0.1 * (d + 1);
  const Tensor<2, dim> a = unit_symmetric_tensor<dim>() + 5. * outer_product(k, k);
  const auto power = [=](const Point<dim> &x, const double n) { return std::pow(1. + k * x, n); };
  s.value = [=](const Point<dim> &x) { return power(x, p); };
  s.gradient = [=](const Point<dim> &x) { return p * power(x, p - 1.) * k; };
  s.problem.coefficient = a;
  s.problem.reaction = c;
  s.problem.source = [=](const Point<dim> &x)
  { return c * power(x, p) - p * (p - 1.) * power(x, p - 2.) * (k * a * k); };
  s.problem.dirichlet_value = s.value;
  set_neumann_value(s.problem, [a, gradient = s.gradient](const Location<dim> &x)
                    { return x.normal * a * gradient(x); });
}

template <int dim>
void expect_zero(const Solution<dim> &solution, const Diffusion<dim> &problem,
                 const bool with_two_grid = false)
{
  for (const auto &[name, estimator] :
       all_estimators<dim>(solution.dof_handler.get_fe().degree, with_two_grid))
    if (name != "kelly")
    {
      EXPECT_LT(estimator->estimate(solution, problem).value, 1e-10) << name;
    }
}

TEST_2D_3D(Exactness, OnPolynomialsOfTheElementsDegree)
{
  for (unsigned p = 1; p <= (dim == 2 ? 8 : 4); ++p)
  {
    Recipe recipe{p, p % 2 == 0 ? Domain::l_shape : Domain::box, Boundary::mixed, p};
    recipe.random_refinements = 4 - dim;
    SCOPED_TRACE(recipe);
    Scenario<dim> s(recipe);
    make_power_problem(s, p, p % 3 == 0 ? 10. : 0.);
    expect_zero<dim>(s.interpolate(s.value), s.problem);
  }
}

TEST_2D_3D(Exactness, OnEveryKindOfCellAndTwoGrids)
{
  for (const Cells cells : {Cells::cubes, Cells::simplices, Cells::hanging_triangles})
    for (unsigned p = 1; p <= 2 && (dim == 2 || cells != Cells::hanging_triangles); ++p)
    {
      Recipe recipe{p,
                    Domain::box,
                    Boundary::mixed,
                    p,
                    1,
                    cells == Cells::cubes ? 0. : 0.1,
                    dim == 2 ? 3 : 2 - p};
      recipe.cells = cells;
      SCOPED_TRACE(recipe);
      Scenario<dim> s(recipe);
      s.mesh.refine_global();
      make_power_problem(s, p, p == 2 ? 10. : 0.);
      expect_zero<dim>(s.interpolate(s.value), s.problem, true);
    }
}

TEST(Exactness, WhereHangingVerticesDependOnEachOther)
{
  Recipe recipe{1, Domain::l_shape, Boundary::mixed, 2};
  recipe.cells = Cells::hanging_triangles;
  Scenario<2> s(recipe, MPI_COMM_SELF);
  make_power_problem(s, 2, 0.);
  auto nest =
      [&, cell = Triangulation<2>::cell_iterator(s.mesh.begin())](const unsigned depth) mutable
  {
    for (unsigned level = 0; level < depth; ++level, cell = cell->child(3))
    {
      cell->set_refine_flag();
      s.mesh.execute_coarsening_and_refinement();
    }
  };
  nest(12);
  expect_zero<2>(s.interpolate(s.value), s.problem);
  nest(12);
  EXPECT_THAT(refusal([&] { EquilibratedFlux<2>().estimate(s.interpolate(s.value), s.problem); }),
              ::testing::HasSubstr("depend on each other"));
}

TEST_2D_3D(Exactness, OnLinearFunctionsOnDistortedCells)
{
  Forest<dim> mesh(MPI_COMM_WORLD);
  Triangulation<dim> coarse;
  make_cube(coarse, 4);
  GridTools::distort_random(0.1, coarse);
  mesh.copy_triangulation(coarse);
  Diffusion<dim> problem;
  problem.dirichlet_value = [](const Point<dim> &x) { return x[0] + 2. * x[1] + 3. * x[dim - 1]; };
  for (unsigned p = 1; p <= 2; ++p)
  {
    SCOPED_TRACE(p);
    for (const auto &[name, estimator] : all_estimators<dim>(p))
    {
      // In 3D the pull-back of a constant has terms of degree 4 in all, which BDM_2 and BDM_3 lack.
      if (name != "BDM" || dim == 2)
      {
        EXPECT_LT(estimator->estimate(Solved<dim>(mesh, problem, p), problem).value, 1e-10) << name;
      }
    }
    refine_randomly(mesh, p, 0.1);
  }
}

TEST_2D_3D(Exactness, AcrossAMaterialInterface)
{
  Forest<dim> mesh(MPI_COMM_WORLD);
  make_cube(mesh, 4);
  for (const auto &cell : mesh.active_cell_iterators())
    cell->set_material_id(cell->center()[0] > 0.5);
  Diffusion<dim> problem;
  problem.coefficient = [](const Location<dim> &x) { return x.material == 1 ? 1000. : 1.; };
  problem.dirichlet_value = [](const Point<dim> &x) { return x[0]; };
  for (unsigned id = 2; id < 2 * dim; ++id)
    problem.neumann_ids.insert(id);
  mesh.refine_global();
  expect_zero<dim>(Solved<dim>(mesh, problem, 1), problem, true);
}

TEST_2D_3D(Exactness, OfTheRecoveredGradientOneDegreeHigher)
{
  for (unsigned p = 1; p <= 3; ++p)
  {
    Scenario<dim> s({p, Domain::box, Boundary::dirichlet, p});
    s.mesh.refine_global();
    make_power_problem(s, p + 1, 0.);
    const Interpolant<dim> u = s.interpolate(s.value);
    const Estimate<dim> estimate = PatchRecovery<dim>().estimate(u, s.problem);
    EXPECT_NEAR(estimate.value / s.error(u), 1., 1e-6);
    Point<dim> unit;
    unit[0] = 0.3;
    for (const auto &cell : s.mesh.active_cell_iterators())
      if (cell->is_locally_owned())
      {
        const Location<dim> x{u.mapping->transform_unit_to_real_cell(cell, unit), 0, 0, {}};
        EXPECT_LT((estimate.gradient->values(cell->active_cell_index(), {unit})[0] - s.gradient(x))
                      .norm(),
                  1e-10);
      }
  }
}

TEST(Effectivity, OfFitsIsWithinTenPercentOnASmoothSolution)
{
  Forest<2> mesh(MPI_COMM_WORLD);
  make_cube(mesh, 32);
  const auto u = [](const Point<2> &x) { return std::sin(M_PI * x[0]) * std::sin(M_PI * x[1]); };
  const auto gradient = [](const Point<2> &x)
  {
    return M_PI * Point<2>(std::cos(M_PI * x[0]) * std::sin(M_PI * x[1]),
                           std::sin(M_PI * x[0]) * std::cos(M_PI * x[1]));
  };
  Diffusion<2> problem;
  problem.source = [=](const Point<2> &x) { return 2. * M_PI * M_PI * u(x); };
  for (unsigned p = 1; p <= 4; ++p)
  {
    const Solved<2> solved(mesh, problem, p);
    const double error = energy_error<2>(solved, problem, u, gradient);
    for (const char *name : {"patch-recovery", "local-neumann"})
    {
      const double effectivity = make_estimator<2>(name)->estimate(solved, problem).value / error;
      RecordProperty(name + std::to_string(p), std::to_string(effectivity));
      EXPECT_NEAR(effectivity, 1., 0.1) << name << ", degree " << p;
    }
  }
}

template <int dim>
double worst_effectivity(Scenario<dim> &s, const std::vector<FluxSpace> &spaces)
{
  const Solved<dim> solved(s.mesh, s.problem, s.discretization);
  // The mapped cells are to be the shape. shape_test.cc has the effectivities where they miss it.
  s.mesh.set_all_manifold_ids(numbers::flat_manifold_id);
  const double error = s.error(solved);
  double worst = 0.;
  for (const FluxSpace space : spaces)
  {
    const double value = EquilibratedFlux<dim>(space).estimate(solved, s.problem).value / error;
    EXPECT_TRUE(std::isfinite(value)) << "space " << static_cast<int>(space);
    worst = std::max(worst, value);
  }
  return worst;
}

/// One recipe for each kind of domain, boundary and coefficient.
std::vector<Recipe> settings(const unsigned degree)
{
  return {{1, Domain::box, Boundary::dirichlet, degree},
          {2, Domain::box, Boundary::mixed, degree, 1, 0.15, 0, true, false},
          {3, Domain::box, Boundary::neumann, degree, 1, 0., 0, true, true},
          {4, Domain::periodic_box, Boundary::mixed, degree},
          {5, Domain::two_materials, Boundary::mixed, degree},
          {6, Domain::l_shape, Boundary::mixed, degree, 1, 0., 0, false, true},
          {7, Domain::shell, Boundary::mixed, degree, degree}};
}

TEST_2D_3D(Effectivity, OfTheBoundIsNearOneAfterThreeRefinements)
{
  double worst = 0.;
  for (unsigned degree = 1; degree <= (dim == 2 ? 3 : 1); ++degree)
    for (const Recipe &recipe : settings(degree))
    {
      Scenario<dim> s(recipe);
      s.mesh.refine_global(3);
      const double value =
          worst_effectivity(s, {FluxSpace::raviart_thomas, FluxSpace::brezzi_douglas_marini});
      EXPECT_LT(value, dim == 2 ? 1.05 : 1.33) << recipe;
      worst = std::max(worst, value);
    }
  ::testing::Test::RecordProperty("worst", std::to_string(worst));
}

TEST_2D_3D(Effectivity, OfTheBoundIsNearOneForAnyReaction)
{
  double worst = 0.;
  for (unsigned degree = 1; degree <= (dim == 2 ? 3 : 1); ++degree)
    for (int exponent = 0; exponent <= 6; exponent += dim - 1)
      for (Recipe recipe : settings(degree))
      {
        recipe.reaction = std::pow(10., exponent);
        if (dim == 3 && recipe.seed != 2)
          continue;
        Scenario<dim> s(recipe);
        s.mesh.refine_global(3);
        const double value = worst_effectivity(s, {FluxSpace::raviart_thomas});
        EXPECT_LT(value, 1.14) << recipe;
        worst = std::max(worst, value);
      }
  ::testing::Test::RecordProperty("worst", std::to_string(worst));
}

TEST(Effectivity, OfTheBoundNearsOneOnFineMeshes)
{
  double worst = 0.;
  for (unsigned degree = 1; degree <= 2; ++degree)
    for (const Recipe &recipe : settings(degree))
    {
      Scenario<2> s(recipe);
      s.mesh.refine_global(5);
      const double value = worst_effectivity(s, {FluxSpace::raviart_thomas});
      EXPECT_LT(value, 1.015) << recipe;
      worst = std::max(worst, value);
    }
  RecordProperty("worst", std::to_string(worst));
}

/// u = x (1 - x) on cells of size h has the error h / sqrt(3).
TEST_2D_3D(Effectivity, OnAParabola)
{
  Diffusion<dim> problem;
  problem.source = 2.;
  for (unsigned id = 2; id < 2 * dim; ++id)
    problem.neumann_ids.insert(id);
  const auto gradient = [](const Point<dim> &x)
  { return (1. - 2. * x[0]) * Point<dim>::unit_vector(0); };
  for (const double distortion : {0., 0.1})
  {
    Triangulation<dim> coarse;
    make_cube(coarse, 4);
    GridTools::distort_random(distortion, coarse);
    Forest<dim> mesh(MPI_COMM_WORLD);
    mesh.copy_triangulation(coarse);
    const Solved<dim> solved(mesh, problem, 1);
    const double error = energy_error<dim>(solved, problem, 0., gradient);
    const double bound = EquilibratedFlux<dim>().estimate(solved, problem).value;
    if (distortion == 0.)
      EXPECT_NEAR(bound, 0.25 / std::sqrt(3.), 1e-10);
    else
      EXPECT_THAT(bound / error, ::testing::AllOf(::testing::Ge(1.), ::testing::Le(1.2)));
  }
}

// Patches that are alike share an operator. After a tiny move each solves equations of its own.
TEST_2D_3D(Invariance, OfTheFitWhenNoTwoPatchesAreAlike)
{
  const auto wave = [](const Point<dim> &x) { return std::sin(3. * x[0] + x[1] * x[dim - 1]); };
  const unsigned n = dim == 2 ? 24 : 7;
  // It repeats, and brings the nodes of some patches near to a conic.
  const auto pattern = [&](Point<dim> x)
  {
    const bool is_moved = std::lround(n * (x[0] + 2. * x[1])) % 3 == 0;
    x[0] += is_moved ? 0.4 / n : 0.;
    x[1] -= is_moved ? 0.2 / n : 0.;
    return x;
  };
  for (const bool simplices : {false, true})
    for (unsigned p = 1; p <= 2; ++p)
    {
      Triangulation<dim> mesh;
      (simplices ? make_simplex_cube<dim> : make_cube<dim>)(mesh, n);
      if (simplices)
        GridTools::transform(pattern, mesh);
      const auto indicators = [&]
      {
        return PatchRecovery<dim>()
            .estimate(Interpolant<dim>(mesh, p, wave), Diffusion<dim>())
            .indicators;
      };
      auto difference = indicators();
      const double scale = difference.linfty_norm();
      GridTools::distort_random(1e-8, mesh);
      difference -= indicators();
      EXPECT_LT(difference.linfty_norm(), 1e-5 * scale)
          << "degree " << p << ", simplices " << simplices;
    }
}

TEST(Invariance, UnderAShiftAlongAPeriodicAxis)
{
  for (const bool refined : {false, true})
  {
    std::map<std::string, std::map<std::pair<long, long>, double>> first;
    for (const double shift : {0., 0.25})
    {
      Forest<2> mesh(MPI_COMM_SELF);
      make_cube(mesh, 8);
      make_periodic(mesh, 0);
      refine_where<2>(mesh, [&](const Point<2> &x)
                      { return refined && x[0] > shift && x[0] < shift + 0.125 && x[1] < 0.5; });
      Diffusion<2> problem;
      problem.source = [=](const Point<2> &x)
      { return 5. * M_PI * M_PI * std::cos(2. * M_PI * (x[0] - shift)) * std::sin(M_PI * x[1]); };
      const Solved<2> solved(mesh, problem, 1);
      for (const auto &[name, estimator] : all_estimators<2>(1))
      {
        if (name == "kelly") // It does not look across periodic faces.
          continue;
        const Vector<double> indicators = estimator->estimate(solved, problem).indicators;
        for (const auto &cell : mesh.active_cell_iterators())
        {
          const double value = indicators[cell->active_cell_index()];
          const std::pair place = {std::lround(32. * (cell->center()[0] - shift + 1.)) % 32,
                                   std::lround(32. * cell->center()[1])};
          EXPECT_NEAR(first[name].try_emplace(place, value).first->second, value, 1e-7) << name;
        }
        EXPECT_EQ(first[name].size(), mesh.n_active_cells());
      }
    }
  }
}

TEST_2D_3D(Invariance, UnderTheScaleOfDataAndDomain)
{
  const auto values = [](const double length, const double height, const double a)
  {
    Triangulation<dim> coarse;
    make_cube(coarse, 3);
    GridTools::distort_random(0.1, coarse);
    GridTools::scale(length, coarse);
    Forest<dim> mesh(MPI_COMM_WORLD);
    mesh.copy_triangulation(coarse);
    refine_randomly(mesh, 3, 0.2);
    Diffusion<dim> problem;
    problem.coefficient = a;
    problem.reaction = 3. * a / (length * length);
    problem.source = traced<dim>(
        [=](const auto &x) { return a * height / (length * length) * std::exp(x[0] / length); });
    problem.dirichlet_value =
        resolved([=](const Point<dim> &x) { return height * std::sin(x[1] / length); }, length);
    problem.neumann_ids = {1};
    problem.neumann_value = a * height / length;
    const Solved<dim> solved(mesh, problem, 1);
    std::map<std::string, double> result;
    for (const auto &[name, estimator] : all_estimators<dim>(1))
    {
      const Estimate<dim> estimate = estimator->estimate(solved, problem);
      EXPECT_EQ(estimate.guaranteed, estimate.kind != Kind::approximation) << estimate.reason;
      result[name] = estimate.value /
                     (height * std::sqrt((name == "kelly" ? 1. : a) * std::pow(length, dim - 2)));
    }
    return result;
  };
  const auto unit = values(1., 1., 1.);
  for (const auto &[length, height, a] : std::vector<std::array<double, 3>>{{1e-9, 1., 1.},
                                                                            {1e7, 1., 1.},
                                                                            {1., 1e-30, 1.},
                                                                            {1., 1e30, 1.},
                                                                            {1e-6, 1e3, 1e-12},
                                                                            {1., 1., 1e20}})
    for (const auto &[name, value] : values(length, height, a))
      EXPECT_NEAR(value / unit.at(name), 1., 1e-6)
          << name << " at " << length << ", " << height << ", " << a;
}
} // namespace
} // namespace hypercircle::testing
