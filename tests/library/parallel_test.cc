// Results do not depend on ranks, threads, or the kind of triangulation or vector.

#include "support/dimensions.h"
#include "support/rough_problem.h"

#include <deal.II/base/multithread_info.h>
#include <deal.II/distributed/shared_tria.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/lac/la_parallel_vector.h>
#include <deal.II/lac/petsc_vector.h>

namespace hypercircle::testing
{
namespace
{
using namespace dealii;

template <int dim>
double wave(const Point<dim> &x)
{
  return std::exp(x[0] + std::sqrt(2.) * x[1]);
}

template <int dim>
Diffusion<dim> wave_problem()
{
  Diffusion<dim> problem;
  problem.source = [](const Point<dim> &x) { return -3. * wave(x); };
  problem.dirichlet_value = wave<dim>;
  return problem;
}

/// @p whole has all cells on each rank.
template <int dim>
void expect_same(const Solution<dim> &whole, const Solution<dim> &part,
                 const Diffusion<dim> &problem, const bool with_two_grid = false)
{
  const auto &mesh = whole.dof_handler.get_triangulation();
  for (const auto &[name, estimator] :
       all_estimators<dim>(whole.dof_handler.get_fe_collection().max_degree(), with_two_grid))
  {
    if (name == "kelly" && !mesh.all_reference_cells_are_hyper_cube() &&
        mesh.begin_active()->level() + 1U < mesh.n_levels())
      continue;
    const Estimate<dim> a = estimator->estimate(whole, problem);
    const Estimate<dim> b = estimator->estimate(part, problem);
    const double tolerance = (name == "kelly" || name == "eta_M" ? 1e-6 : 1e-8) * a.value + 1e-11;
    EXPECT_NEAR(a.value, b.value, tolerance) << name;
    EXPECT_EQ(a.guaranteed, b.guaranteed) << name;
    const auto expected = by_cell(whole.dof_handler.get_triangulation(), a.indicators);
    double difference = 0.;
    for (const auto &[id, value] : by_cell(part.dof_handler.get_triangulation(), b.indicators))
      difference = std::max(difference, std::abs(value - expected.at(id)));
    EXPECT_LE(difference, tolerance) << name;
  }
}

TEST_2D_3D(Ranks, AgreeOnRoughData)
{
  for (unsigned seed = 0; seed < (dim == 2 ? 9 : 2); ++seed)
  {
    Recipe recipe{seed, Domain::l_shape, static_cast<Boundary>(seed % 3), 1 + seed % 2};
    recipe.random_refinements = 4 - dim;
    const RoughProblem<dim> rough(seed);
    SCOPED_TRACE(rough.description);
    Scenario<dim> whole(recipe, MPI_COMM_SELF);
    const Scenario<dim> part(recipe);
    rough.set_formulas(whole.problem);
    const Interpolant<dim> on_one = whole.interpolate(rough.solution());
    const Interpolant<dim> on_all = part.interpolate(rough.solution());
    for (const char *name : {"equilibrated", "lower-bound"})
    {
      const Estimate<dim> a = make_estimator<dim>(name)->estimate(on_one, whole.problem);
      const Estimate<dim> b = make_estimator<dim>(name)->estimate(on_all, whole.problem);
      EXPECT_NEAR(a.value, b.value, 1e-8 * a.value) << name;
      EXPECT_EQ(a.proven, b.proven) << name;
    }
  }
}

TEST(Ranks, AllLearnOfASingularityOnOne)
{
  Forest<2> mesh(MPI_COMM_WORLD);
  make_cube(mesh, 4);
  Diffusion<2> problem;
  problem.source = Formula<2>("1 / ((x - 0.9)^2 + (y - 0.8)^2)");
  EXPECT_THAT(EquilibratedFlux<2>().estimate(Interpolant<2>(mesh, 1, 0.), problem).reason,
              ::testing::HasSubstr("near (0.9, 0.8)"));
}

TEST_2D_3D(Ranks, AgreeOnRandomProblems)
{
  for (unsigned seed = 0; seed < (dim == 2 ? 21 : 7); ++seed)
  {
    Recipe recipe{seed, static_cast<Domain>(seed % 7), static_cast<Boundary>(seed % 3),
                  1 + seed % 2};
    if (dim == 2 && recipe.domain == Domain::misoriented)
      continue;
    recipe.random_refinements = 5 - dim - (dim == 3 ? seed % 2 : 0);
    recipe.variable_coefficient = seed % 4 == 0;
    SCOPED_TRACE(recipe);
    Scenario<dim> whole(recipe, MPI_COMM_SELF);
    Scenario<dim> part(recipe);
    if (recipe.domain == Domain::misoriented || recipe.domain == Domain::two_materials ||
        recipe.domain == Domain::shell)
      for (Scenario<dim> *s : {&whole, &part})
        s->mesh.refine_global();
    // Both get one vector, because the bound includes what the solver leaves.
    const Solved<dim> solved(whole.mesh, whole.problem, whole.discretization);
    models::DiffusionSolver<dim> copy(part.mesh, part.problem, part.discretization);
    copy.restore(
        [&](const auto &cell, Vector<double> &values)
        {
          const typename DoFHandler<dim>::cell_iterator twin(
              &whole.mesh, cell->level(), whole.mesh.create_cell_iterator(cell->id())->index(),
              &solved.solution().dof_handler);
          twin->get_dof_values(solved.vector(), values);
        });
    expect_same<dim>(solved, copy.solution(), whole.problem);
  }
}

TEST_2D_3D(Ranks, AgreeOnRandomDegrees)
{
  for (unsigned seed = 0; seed < (dim == 2 ? 8 : 2); ++seed)
  {
    Recipe recipe{seed,
                  seed % 2 == 0 ? Domain::l_shape : Domain::box,
                  Boundary::mixed,
                  1,
                  1,
                  0.1 * (seed % 2),
                  4 - dim};
    recipe.max_degree = dim == 2 ? 5 : 3;
    SCOPED_TRACE(recipe);
    const Scenario<dim> whole(recipe, MPI_COMM_SELF);
    const Scenario<dim> part(recipe);
    expect_same<dim>(whole.interpolate(whole.value), part.interpolate(whole.value), whole.problem);
  }
}

TEST_2D_3D(Ranks, AgreeOnEveryKindOfCellAndTwoGrids)
{
  for (unsigned seed = 0; seed < (dim == 2 ? 12 : 4); ++seed)
  {
    Recipe recipe{seed,
                  seed % 4 == 3 ? Domain::two_materials : Domain::box,
                  Boundary::mixed,
                  1 + seed / dim % 2,
                  1,
                  0.1,
                  dim == 2 ? 2 : 1 - seed / 3};
    recipe.cells = static_cast<Cells>(seed % (5 - dim));
    SCOPED_TRACE(recipe);
    Scenario<dim> whole(recipe, MPI_COMM_SELF);
    Scenario<dim> part(recipe);
    for (Scenario<dim> *s : {&whole, &part})
      s->mesh.refine_global();
    expect_same<dim>(whole.interpolate(whole.value), part.interpolate(whole.value), whole.problem,
                     true);
  }
}

TEST(Ranks, AgreeOnCoarseCellsThatTheyShare)
{
  const Diffusion<2> problem = wave_problem<2>();
  for (const CoarseSpace space : {CoarseSpace::broken_fields, CoarseSpace::gradients})
  {
    std::vector<double> values;
    for (MPI_Comm communicator : {MPI_COMM_SELF, MPI_COMM_WORLD})
    {
      Forest<2> mesh(communicator);
      make_cube(mesh, 1);
      refine_where<2>(mesh, [](const Point<2> &) { return true; });
      refine_where<2>(mesh, [](const Point<2> &x) { return x.norm() < 0.5; });
      mesh.refine_global(3);
      values.push_back(
          TwoGrid<2>(3, space).estimate(Interpolant<2>(mesh, 1, wave<2>), problem).value);
    }
    EXPECT_NEAR(values[1] / values[0], 1., 1e-8);
  }
}

TEST(Ranks, AgreeWhereHangingFacesLieBetweenThem)
{
  const Diffusion<2> problem = wave_problem<2>();
  Forest<2> whole(MPI_COMM_SELF);
  Forest<2> part(MPI_COMM_WORLD);
  std::vector<types::global_cell_index> n_cells;
  for (Forest<2> *mesh : {&whole, &part})
  {
    make_cube(*mesh, 4);
    refine_where<2>(*mesh, [](const Point<2> &x) { return x[1] < 0.5; });
  }
  const Solved<2> on_whole(whole, problem, 1);
  const Solved<2> on_part(part, problem, 1);
  expect_same<2>(on_whole, on_part, problem);

  mark_bulk(whole, EquilibratedFlux<2>().estimate(on_whole, problem).indicators, 0.5);
  mark_bulk(part, EquilibratedFlux<2>().estimate(on_part, problem).indicators, 0.5);
  for (const auto &cell : part.active_cell_iterators())
    if (cell->is_locally_owned())
    {
      EXPECT_EQ(cell->refine_flag_set(), whole.create_cell_iterator(cell->id())->refine_flag_set());
    }
}

TEST(Ranks, AgreeOnAPatchThatAllOfThemShare)
{
  Diffusion<3> problem;
  problem.source = 2.;
  problem.neumann_ids = {2, 3, 4, 5};
  for (const double reach : {0., 0.5})
  {
    Forest<3> whole(MPI_COMM_SELF);
    Forest<3> part(MPI_COMM_WORLD);
    for (Forest<3> *mesh : {&whole, &part})
    {
      make_cube(*mesh, 2);
      refine_where<3>(*mesh, [&](const Point<3> &x) { return x.norm() < reach; });
    }
    expect_same<3>(Solved<3>(whole, problem, 1), Solved<3>(part, problem, 1), problem);
  }
}

TEST_2D_3D(Ranks, MayHaveNoCells)
{
  const Diffusion<dim> problem = wave_problem<dim>();
  Forest<dim> whole(MPI_COMM_SELF);
  Forest<dim> part(MPI_COMM_WORLD);
  for (Forest<dim> *mesh : {&whole, &part})
  {
    make_cube(*mesh, 1);
    mesh->refine_global(); // p4est keeps these siblings on one rank.
  }
  expect_same<dim>(Solved<dim>(whole, problem, 2), Solved<dim>(part, problem, 2), problem);
}

TEST_2D_3D(Ranks, AgreeOnSerialAndSharedTriangulations)
{
  constexpr auto smoothing = Triangulation<dim>::limit_level_difference_at_vertices;
  for (const bool artificial : {false, true})
  {
    Triangulation<dim> serial(smoothing);
    parallel::shared::Triangulation<dim> shared(
        MPI_COMM_WORLD, smoothing, artificial,
        parallel::shared::Triangulation<dim>::partition_zorder);
    const Diffusion<dim> problem = wave_problem<dim>();
    for (Triangulation<dim> *mesh : std::vector<Triangulation<dim> *>{&serial, &shared})
    {
      make_cube(*mesh, 3);
      for (unsigned cycle = 0; cycle < 2; ++cycle)
      {
        const auto estimate =
            EquilibratedFlux<dim>().estimate(Interpolant<dim>(*mesh, 1, wave<dim>), problem);
        mark_bulk(*mesh, estimate.indicators, 0.3);
        mesh->execute_coarsening_and_refinement();
      }
    }
    EXPECT_EQ(serial.n_active_cells(), shared.n_active_cells());
    expect_same<dim>(Interpolant<dim>(serial, 1, wave<dim>), Interpolant<dim>(shared, 1, wave<dim>),
                     problem);
  }
}

TEST(Ranks, ReadEveryKindOfVector)
{
  Forest<2> mesh(MPI_COMM_WORLD);
  make_cube(mesh, 4);
  refine_randomly(mesh, 2, 0.3);
  const Diffusion<2> problem = wave_problem<2>();
  const Interpolant<2> u(mesh, 2, wave<2>);
  const IndexSet &owned = u.dof_handler.locally_owned_dofs();
  const IndexSet relevant = DoFTools::extract_locally_relevant_dofs(u.dof_handler);
  const auto check = [&](const auto &vector)
  {
    for (const char *name : {"equilibrated", "kelly"})
      EXPECT_DOUBLE_EQ(
          make_estimator<2>(name)->estimate({*u.mapping, u.dof_handler, vector}, problem).value,
          make_estimator<2>(name)->estimate(u, problem).value);
  };
  const auto fill_and_check = [&](auto &vector)
  {
    for (const auto index : owned)
      vector(index) = u.values[index];
    vector.compress(VectorOperation::insert);
    check(vector);
  };

  LinearAlgebra::distributed::Vector<double> native(owned, relevant, MPI_COMM_WORLD);
  native.update_ghost_values(); // The ghost entries stay zero, and so are stale.
  for (unsigned i = 0; i < native.locally_owned_size(); ++i)
    native.local_element(i) = u.values[owned.nth_index_in_set(i)];
  check(native);

  TrilinosWrappers::MPI::Vector trilinos(owned, MPI_COMM_WORLD);
  fill_and_check(trilinos);
  check(TrilinosWrappers::MPI::Vector(owned, relevant, MPI_COMM_WORLD) = trilinos);
  check(TrilinosWrappers::MPI::Vector(relevant, MPI_COMM_WORLD) = trilinos);
#ifdef DEAL_II_WITH_PETSC
  PETScWrappers::MPI::Vector petsc(owned, MPI_COMM_WORLD);
  fill_and_check(petsc);
  check(PETScWrappers::MPI::Vector(owned, relevant, MPI_COMM_WORLD) = petsc);
#endif
}

TEST(Ranks, AllRefuseWhatOneOfThemMeets)
{
  Forest<2> mesh(MPI_COMM_WORLD);
  make_cube(mesh, 8);
  const Interpolant<2> u(mesh, 1, wave<2>);
  Diffusion<2> problem;
  problem.coefficient = [](const Point<2> &x) { return x[0] + x[1] > 1.8 ? -1. : 1.; };
  for (const auto &entry : all_estimators<2>(1))
    if (entry.first != "kelly")
    {
      EXPECT_THAT(refusal([&] { entry.second->estimate(u, problem); }),
                  ::testing::HasSubstr("coefficient is not positive"));
    }
}

TEST_2D_3D(Ranks, LeaveAPendingReceiveAlone)
{
  // The library has not met this communicator yet, and must let go of it when it is freed.
  const Utilities::MPI::DuplicatedCommunicator users(MPI_COMM_WORLD);
  Scenario<dim> uniform({1, Domain::l_shape, Boundary::neumann, 1, 1, 0., 1}, *users);
  Scenario<dim> mixed(Recipe::random_hp(dim, 1), *users);
  uniform.mesh.refine_global();
  const Interpolant<dim> u = uniform.interpolate(uniform.value);
  const Interpolant<dim> v = mixed.interpolate(mixed.value);

  std::vector<char> buffer(1 << 20);
  MPI_Request request = MPI_REQUEST_NULL;
  MPI_Irecv(buffer.data(), static_cast<int>(buffer.size()), MPI_CHAR, MPI_ANY_SOURCE, MPI_ANY_TAG,
            *users, &request);
  for (const auto &[name, estimator] : all_estimators<dim>(1, true))
    mark_bulk(uniform.mesh, estimator->estimate(u, uniform.problem).indicators, 0.5);
  AffineConstraints<double> constraints;
  make_conforming_constraints(v.dof_handler, constraints);
  EXPECT_TRUE(EquilibratedFlux<dim>().estimate(v, mixed.problem).guaranteed);

  const char own = 'u';
  MPI_Send(&own, 1, MPI_CHAR, static_cast<int>(Utilities::MPI::this_mpi_process(*users)), 7,
           *users);
  MPI_Status status;
  MPI_Wait(&request, &status);
  EXPECT_EQ(status.MPI_TAG, 7);
  EXPECT_EQ(buffer[0], own);
}

TEST_2D_3D(Threads, ChangeNoDigit)
{
  Scenario<dim> s({1, Domain::l_shape, Boundary::mixed, 1, 1, 0., 1});
  s.mesh.refine_global(dim == 2 ? 5 : 2);
  const Interpolant<dim> u = s.interpolate(s.value);
  for (const auto &[name, estimator] : all_estimators<dim>(1, true))
  {
    MultithreadInfo::set_thread_limit(3);
    const Estimate<dim> several = estimator->estimate(u, s.problem);
    MultithreadInfo::set_thread_limit(1);
    const Estimate<dim> one = estimator->estimate(u, s.problem);
    EXPECT_EQ(several.value, one.value) << name;
    EXPECT_TRUE(several.indicators == one.indicators) << name;
  }
}

TEST(Threads, ChangeNoDigitOnALargeMesh)
{
  // Only on so many cells are the light loops shared.
  Shared<2> mesh;
  make_cube(mesh, 200);
  Diffusion<2> problem;
  problem.source = [](const Point<2> &x) { return x.square() < 0.3 ? 1. : 0.; };
  const Solved<2> u(mesh, problem, 1);
  MultithreadInfo::set_thread_limit(3);
  const Estimate<2> several = EquilibratedFlux<2>().estimate(u, problem);
  MultithreadInfo::set_thread_limit(1);
  const Estimate<2> one = EquilibratedFlux<2>().estimate(u, problem);
  EXPECT_EQ(several.value, one.value);
  EXPECT_TRUE(several.indicators == one.indicators);
  EXPECT_LT(LowerBound<2>().estimate(u, problem).value, one.value);
}
} // namespace
} // namespace hypercircle::testing
