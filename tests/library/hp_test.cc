// Several degrees, FE_Nothing and one component of a system.

#include "support/dimensions.h"
#include "support/scenario.h"

#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/fe/fe_nothing.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_system.h>
#include <deal.II/grid/grid_generator.h>

namespace hypercircle::testing
{
namespace
{
using namespace dealii;
using ::testing::HasSubstr;

template <int dim>
hp::FECollection<dim> lagrange_or_nothing(const unsigned degree, const bool dominates = false)
{
  return hp::FECollection<dim>(FE_Q<dim>(degree), FE_Nothing<dim>(1, dominates));
}

template <int dim>
double saddle(const Point<dim> &x)
{
  return x[0] * x[0] - x[1] * x[1] + x[0] * x[dim - 1];
}

TEST(Ranks, FindNoErrorWithSeveralDegreesAndHangingNodes)
{
  Forest<3> mesh(MPI_COMM_WORLD);
  make_cube(mesh, 2);
  refine_where<3>(mesh, [](const Point<3> &x) { return x.distance({0.75, 0.25, 0.25}) < 0.1; });
  const Interpolant<3> u(
      mesh, hp::FECollection<3>(FE_Q<3>(2), FE_Q<3>(3)),
      [](const CellAccessor<3> &cell) { return cell.center().norm() < 0.5; }, saddle<3>);
  Diffusion<3> problem;
  problem.dirichlet_value = resolved(saddle<3>, smooth_width);
  for (const auto &[name, estimator] : all_estimators<3>(3))
    EXPECT_LT(estimator->estimate(u, problem).value, 1e-10) << name;
  EXPECT_TRUE(EquilibratedFlux<3>().estimate(u, problem).guaranteed);
}

TEST_2D_3D(Degrees, AreExactOnPolynomials)
{
  Forest<dim> mesh(MPI_COMM_WORLD);
  make_cube(mesh, 3);
  refine_randomly(mesh, 3, dim == 2 ? 0.4 : 0.1);
  Diffusion<dim> problem;
  problem.dirichlet_value = saddle<dim>;

  problem.neumann_ids = {2};
  problem.neumann_value = [](const Point<dim> &x) { return dim == 2 ? -x[0] : 0.; };
  models::Discretization degrees{2, 1, 1e-14};
  degrees.max_degree = dim == 2 ? 8 : 4;
  const Solved<dim> u(mesh, problem, degrees);
  for (const auto &[name, estimator] : all_estimators<dim>(2))
    EXPECT_LT(estimator->estimate(u, problem).value, 1e-9) << name;
}

TEST(Degrees, LeaveTheEstimatesNearTheError)
{
  Recipe recipe{3, Domain::box, Boundary::mixed, 2, 1, 0.1, 2};
  recipe.max_degree = 4;
  Scenario<2> s(recipe);
  s.mesh.refine_global();
  const Solved<2> u(s.mesh, s.problem, s.discretization);
  const double error = s.error(u);
  const std::map<std::string, std::pair<double, double>> ranges = {
      {"equilibrated", {1., 1.1}},  {"lower-bound", {0.85, 1.}}, {"patch-recovery", {0.7, 2.}},
      {"local-neumann", {0.7, 3.}}, {"face-patch", {0.3, 1.5}},  {"residual", {2., 12.}}};
  for (const auto &[name, range] : ranges)
  {
    const double effectivity = make_estimator<2>(name)->estimate(u, s.problem).value / error;
    EXPECT_GE(effectivity, range.first) << name;
    EXPECT_LE(effectivity, range.second) << name;
  }
}

TEST(Degrees, MayDifferAcrossAPeriodicFace)
{
  Forest<2> mesh(MPI_COMM_WORLD);
  make_cube(mesh, 4);
  Diffusion<2> problem;
  problem.source = 2.;
  const Interpolant<2> u(
      mesh, hp::FECollection<2>(FE_Q<2>(2), FE_Q<2>(4)),
      [](const CellAccessor<2> &cell) { return cell.center()[0] < 0.5; },
      [](const Point<2> &x) { return x[1] * (1. - x[1]); });
  make_periodic(mesh, 0);
  const Estimate<2> bound = EquilibratedFlux<2>().estimate(u, problem);
  EXPECT_TRUE(bound.guaranteed) << bound.reason;
  EXPECT_LT(bound.value, 1e-12);
}

TEST(Degrees, WithoutTheirConstraintsGiveNoGuarantee)
{
  Triangulation<2> mesh;
  make_cube(mesh, 2);
  Interpolant<2> u(
      mesh, hp::FECollection<2>(FE_Q<2>(1), FE_Q<2>(2)),
      [](const CellAccessor<2> &cell) { return cell.center()[0] < 0.5; }, 0.);
  std::vector<types::global_dof_index> indices(9);
  u.dof_handler.begin_active()->get_dof_indices(indices);
  u.values[indices[5]] = 1.; // On the face towards degree 1.
  EXPECT_THAT(EquilibratedFlux<2>().estimate(u, {}).reason, HasSubstr("between degrees"));
  for (const char *name : {"averaging", "projection", "two-grid"})
    EXPECT_THAT(refusal([&] { make_estimator<2>(name)->estimate(u, {}); }),
                HasSubstr("patch-recovery"));
}

TEST_2D_3D(Ranks, LeaveOutCellsOfNothing)
{
  Forest<dim> mesh(MPI_COMM_WORLD);
  make_cube(mesh, 4);
  const Interpolant<dim> u(
      mesh, lagrange_or_nothing<dim>(1),
      [](const CellAccessor<dim> &cell) { return cell.center()[0] > 0.5; },
      [](const Point<dim> &x) { return x[0] * (1. - x[0]); });
  Diffusion<dim> problem;
  problem.source = 2.;
  for (unsigned id = 2; id < 2 * dim; ++id)
    problem.neumann_ids.insert(id);
  const double error = 0.25 / std::sqrt(6.);
  const Estimate<dim> bound = EquilibratedFlux<dim>().estimate(u, problem);
  EXPECT_TRUE(bound.guaranteed) << bound.reason;
  EXPECT_GE(bound.value, error * (1. - 1e-14));
  EXPECT_LE(bound.value, 1.05 * error);
  EXPECT_NEAR(bound.flux->boundary_integral(0), 1., 1e-12);
  EXPECT_LE(LowerBound<dim>().estimate(u, problem).value, error);
  for (const auto &[name, estimator] : all_estimators<dim>(1))
  {
    if (name == "kelly")
      continue;
    const Estimate<dim> estimate = estimator->estimate(u, problem);
    for (const auto &cell : mesh.active_cell_iterators())
      EXPECT_EQ(estimate.indicators[cell->active_cell_index()] > 0.,
                cell->is_locally_owned() && cell->center()[0] < 0.5)
          << name;
  }
  EXPECT_THAT(refusal([&] { Kelly<dim>().estimate(u, problem); }), HasSubstr("FE_Nothing"));
}

/// The left half, with hanging nodes inside it and across its edge, against a mesh of that half.
TEST_2D_3D(Ranks, TreatFacesTowardsNothingAsABoundary)
{
  for (const bool dominates : {false, true})
  {
    Forest<dim> whole(MPI_COMM_WORLD);
    make_cube(whole, 4);
    Triangulation<dim> half(Triangulation<dim>::limit_level_difference_at_vertices);
    std::vector<unsigned> counts(dim, 4);
    counts[0] = 2;
    Point<dim> corner;
    for (unsigned d = 0; d < dim; ++d)
      corner[d] = counts[d] / 4.;
    GridGenerator::subdivided_hyper_rectangle(half, counts, {}, corner, true);
    for (Triangulation<dim> *mesh : std::vector<Triangulation<dim> *>{&whole, &half})
      refine_where<dim>(*mesh, [](const Point<dim> &x) { return (x[0] < 0.5) == (x[1] < 0.5); });

    const auto value = [](const Point<dim> &x)
    { return std::sin(2. * M_PI * x[0]) * std::exp(x[1]); };
    Diffusion<dim> problem;
    problem.source = 1.;
    problem.dirichlet_value = resolved(value, 0.5);
    Diffusion<dim> on_half = problem;
    if (!dominates)
    {
      problem.neumann_ids = {numbers::internal_face_boundary_id};
      on_half.neumann_ids = {1};
      on_half.neumann_value = problem.neumann_value = Formula<dim>("y * nx");
    }
    const auto is_empty = [](const CellAccessor<dim> &cell) { return cell.center()[0] > 0.5; };
    Interpolant<dim> u(whole, lagrange_or_nothing<dim>(2), is_empty, value);
    if (dominates) // The function vanishes on that edge without constraints.
    {
      u.dof_handler.distribute_dofs(lagrange_or_nothing<dim>(2, true));
      AffineConstraints<double> constraints;
      EXPECT_THAT(refusal([&] { make_conforming_constraints(u.dof_handler, constraints); }),
                  HasSubstr("dominating"));
    }
    const Interpolant<dim> expected(half, 2, value);
    for (const auto &[name, estimator] : all_estimators<dim>(2))
      if (name != "kelly")
      {
        const Estimate<dim> a = estimator->estimate(u, problem);
        const Estimate<dim> b = estimator->estimate(expected, on_half);
        EXPECT_NEAR(a.value, b.value, 1e-7 * b.value) << name;
        EXPECT_EQ(a.guaranteed, b.guaranteed) << name;
      }
  }
}

TEST(Ranks, FindThePartsThatNothingCutsOff)
{
  Forest<2> mesh(MPI_COMM_WORLD);
  make_cube(mesh, 8);
  const Interpolant<2> u(
      mesh, lagrange_or_nothing<2>(1),
      [](const CellAccessor<2> &cell) { return std::abs(cell.center()[0] - 0.5) < 0.1; }, 0.);
  Diffusion<2> problem;
  problem.neumann_ids = {1, 2, 3};
  problem.source = Formula<2>("x < 0.5");
  EXPECT_TRUE(EquilibratedFlux<2>().estimate(u, problem).guaranteed);
  problem.source = 1.; // The right part has no Dirichlet face to let this out.
  EXPECT_THAT(EquilibratedFlux<2>().estimate(u, problem).reason, HasSubstr("must cancel"));
}

TEST(Degrees, RefuseAFaceThatIsPartlyBesideNothing)
{
  Triangulation<2> mesh;
  make_cube(mesh, 2);
  refine_where<2>(mesh, [](const Point<2> &x) { return x.norm() < 0.5; });
  DoFHandler<2> dof_handler(mesh);
  for (const auto &cell : dof_handler.active_cell_iterators())
    cell->set_active_fe_index(cell->center()[1] < 0.25 && cell->level() == 1 ? 1 : 0);
  dof_handler.distribute_dofs(lagrange_or_nothing<2>(1));
  const Vector<double> zero(dof_handler.n_dofs());
  EXPECT_THAT(refusal(
                  [&] {
                    Residual<2>().estimate({dof_handler, zero}, {});
                  }),
              HasSubstr("some are FE_Nothing"));
}

TEST(Ranks, TakeOneComponentOfASystem)
{
  Scenario<2> s({5, Domain::l_shape, Boundary::mixed, 2, 1, 0., 2});
  const auto index_of = [](const CellAccessor<2> &cell) { return cell.center()[0] > 0.3; };
  const auto system = [](const unsigned p)
  { return FESystem<2>(FE_Q<2>(1), 1, FESystem<2>(FE_Q<2>(p + 1), 1, FE_Q<2>(p), 2), 1); };
  const Interpolant<2> all(s.mesh, hp::FECollection<2>(system(2), system(3)), index_of, s.value);
  const Interpolant<2> one(s.mesh, hp::FECollection<2>(FE_Q<2>(2), FE_Q<2>(3)), index_of, s.value);
  const hp::MappingCollection<2> mappings(*all.mapping);
  for (const auto &[name, estimator] : all_estimators<2>(2))
    EXPECT_NEAR(
        estimator
                ->estimate({mappings, all.dof_handler, all.values, FEValuesExtractors::Scalar(3)},
                           s.problem)
                .value /
            estimator->estimate(one, s.problem).value,
        1., 1e-6)
        << name;
  EXPECT_THAT(refusal([&] { Residual<2>().estimate(all, s.problem); }), HasSubstr("Choose one"));
  EXPECT_THAT(refusal(
                  [&]
                  {
                    Residual<2>().estimate(
                        {all.dof_handler, all.values, FEValuesExtractors::Scalar(4)}, s.problem);
                  }),
              HasSubstr("no component 4"));
}

TEST(Ranks, RaiseTheDegreeWhereTheSolutionIsSmooth)
{
  Forest<2> mesh(MPI_COMM_WORLD);
  make_cube(mesh, 4);
  Diffusion<2> problem;
  problem.dirichlet_value = [](const Point<2> &x)
  { return std::pow(x.norm(), 0.2) * std::cos(0.2 * std::atan2(x[1], x[0])); };
  models::Discretization degrees{3};
  degrees.max_degree = 4;
  models::DiffusionSolver<2> solver(mesh, problem, degrees);
  solver.solve([](const char *) {});
  mark_uniform(mesh);
  choose_h_or_p({solver.solution().dof_handler, solver.vector()}, problem,
                EquilibratedFlux<2>().estimate(solver.solution(), problem).indicators);
  for (const auto &cell : solver.system_dofs().active_cell_iterators())
    if (const bool is_singular = cell->vertex(0).norm() == 0.;
        cell->is_locally_owned() && (is_singular || cell->center().norm() > 0.9))
    {
      EXPECT_EQ(static_cast<bool>(cell->refine_flag_set()), is_singular);
      EXPECT_EQ(cell->future_fe_index(), is_singular ? 0 : 1);
    }
}

TEST(Ranks, CoarsenTheCellsThatMatterLeast)
{
  Forest<2> mesh(MPI_COMM_WORLD);
  make_cube(mesh, 1);
  mesh.refine_global(2);
  // The squares in the columns are 1, 4, 9 and 16.
  Vector<double> indicators(mesh.n_active_cells());
  for (const auto &cell : mesh.active_cell_iterators())
    indicators[cell->active_cell_index()] = std::ceil(4. * cell->center()[0]);
  EXPECT_EQ(mark_coarsening(mesh, indicators, 0.), 0);
  EXPECT_EQ(mark_coarsening(mesh, indicators, 0.03), 0);
  EXPECT_EQ(mark_coarsening(mesh, indicators, 0.2), 8);
  EXPECT_EQ(mark_bulk(mesh, indicators, 0.5), 4);
  EXPECT_EQ(mark_coarsening(mesh, indicators, 1.), 12);
  mesh.execute_coarsening_and_refinement();
  EXPECT_EQ(mesh.n_global_active_cells(), 2 + 4 + 16);
}
} // namespace
} // namespace hypercircle::testing
