// A kept set-up gives the results of a fresh one, whatever has changed in between.

#include "support/dimensions.h"
#include "support/scenario.h"

#include <deal.II/dofs/dof_renumbering.h>
#include <deal.II/fe/mapping_q_cache.h>
#include <deal.II/grid/grid_tools.h>

#include <gmock/gmock.h>

namespace hypercircle::testing::setup_cache
{
namespace
{
/// Neighbours in the list keep objects of the same type, which they must not take for their own.
template <int dim>
std::vector<std::unique_ptr<Estimator<dim>>> estimators()
{
  std::vector<std::unique_ptr<Estimator<dim>>> list;
  list.push_back(std::make_unique<EquilibratedFlux<dim>>());
  list.push_back(std::make_unique<LowerBound<dim>>());
  list.push_back(make_estimator<dim>("patch-recovery"));
  list.push_back(make_estimator<dim>("local-neumann"));
  list.push_back(std::make_unique<EquilibratedFlux<dim>>(FluxSpace::raviart_thomas, 0, 2));
  list.push_back(std::make_unique<EquilibratedFlux<dim>>(FluxSpace::brezzi_douglas_marini, -1));
  list.push_back(std::make_unique<LowerBound<dim>>(2));
  return list;
}

/// Returns the value.
template <int dim>
double expect_fresh_result(const Estimator<dim> &estimator, const Solution<dim> &solution,
                           const Diffusion<dim> &problem, SetupCache &cache)
{
  const Estimate<dim> fresh = estimator.estimate(solution, problem);
  Estimate<dim> kept = estimator.estimate({solution, cache}, problem);
  EXPECT_NEAR(kept.value, fresh.value, 1e-11 * fresh.value);
  EXPECT_EQ(kept.reason, fresh.reason);
  EXPECT_EQ(kept.indicators.size(), fresh.indicators.size());
  if (kept.indicators.size() == fresh.indicators.size())
  {
    EXPECT_LE((kept.indicators -= fresh.indicators).linfty_norm(), 1e-11 * fresh.value);
  }
  return kept.value;
}

template <int dim>
double wave(const Location<dim> &x)
{
  return std::sin(2. * M_PI * x[0] + 0.4) * std::exp(x[dim - 1]);
}

TEST_2D_3D(KeptSetup, ServesRandomProblemsWithNewData)
{
  for (unsigned seed = 0;
       seed < from_environment("HYPERCIRCLE_TEST_CASES", 100) / (dim == 2 ? 10 : 33); ++seed)
  {
    Recipe recipe = (seed % 3 == 0   ? Recipe::random
                     : seed % 3 == 1 ? Recipe::random_simplices
                                     : Recipe::random_hp)(dim, seed);
    recipe.few_cells = dim == 3;
    if (dim == 3 && recipe.domain >= Domain::ball) // Its coarse cells would take long.
      recipe.domain = Domain::l_shape;
    SCOPED_TRACE(::testing::PrintToString(recipe));
    const Scenario<dim> s(recipe);
    const Interpolant<dim> first = s.interpolate(s.value);
    const Interpolant<dim> second =
        s.interpolate([&](const Location<dim> &x) { return std::pow(s.value(x), 2); });
    Diffusion<dim> other = s.problem;
    other.source = wave<dim>;

    SetupCache cache;
    const auto list = estimators<dim>();
    for (unsigned i = 0; i < list.size(); ++i)
      if (i != 5 || dim == 2 || recipe.degree > 1)
      {
        expect_fresh_result<dim>(*list[i], first, s.problem, cache);
        expect_fresh_result<dim>(*list[i], second, other, cache);
      }
    EXPECT_EQ(cache.n_builds(), 1U);
  }
}

/// A program that changes one thing after another, and estimates with the same caches.
template <int dim>
struct Program
{
  Program()
  {
    make_cube(mesh, 2);
    mesh.refine_global(dim == 2 ? 1 : 0);
    problem.source = 1.;
    problem.neumann_ids = {2};
    check("the start", true);
  }

  /// The results must differ from the last, or else the change would test nothing.
  void check(const std::string &change, const bool is_stale)
  {
    SCOPED_TRACE(change);
    const Interpolant<dim> u(mesh, degree, wave<dim>);
    const Solution<dim> solution(mapping ? *mapping : *u.mapping, u.dof_handler, u.values);
    double sum = 0.;
    for (unsigned i = 0; i < caches.size(); ++i)
    {
      const unsigned before = caches[i].n_builds();
      sum += expect_fresh_result(*list[i], solution, problem, caches[i]);
      EXPECT_EQ(caches[i].n_builds(), before + (is_stale ? 1 : 0));
    }
    EXPECT_GT(std::abs(sum - last_sum), 1e-7 * sum);
    last_sum = sum;
  }

  dealii::Triangulation<dim> mesh;
  unsigned degree = 1;
  std::unique_ptr<dealii::Mapping<dim>> mapping;
  Diffusion<dim> problem;
  const std::vector<std::unique_ptr<Estimator<dim>>> list = estimators<dim>();
  std::array<SetupCache, 4> caches;
  double last_sum = 0.;
};

TEST_2D_3D(KeptSetup, SeesRefinement)
{
  Program<dim> program;
  dealii::Triangulation<dim> &mesh = program.mesh;
  mesh.begin_active()->set_refine_flag();
  mesh.execute_coarsening_and_refinement();
  program.check("refinement", true);

  const unsigned n_cells = mesh.n_active_cells();
  for (const auto &cell : mesh.active_cell_iterators_on_level(mesh.n_levels() - 1))
    cell->set_coarsen_flag();
  mesh.execute_coarsening_and_refinement();
  mesh.last_active()->set_refine_flag();
  mesh.execute_coarsening_and_refinement();
  ASSERT_EQ(mesh.n_active_cells(), n_cells);
  program.check("as many cells elsewhere", true);

  program.degree = 2;
  program.check("the degree", true);
  mesh.clear();
  make_cube(mesh, 3);
  program.check("another mesh", true);
  make_periodic(mesh, 0);
  program.check("periodic faces", true);
}

TEST_2D_3D(KeptSetup, SeesMovedVertices)
{
  Program<dim> program;
  program.mesh.begin_active()->vertex((1U << dim) - 1)[0] += 0.03; // This sends no signal.
  program.check("one vertex", true);
  dealii::GridTools::scale(1.1, program.mesh);
  program.check("all vertices", true);

  for (const double bend : {0.05, 0.1})
  {
    auto mapping = std::make_unique<dealii::MappingQCache<dim>>(2);
    mapping->initialize(
        dealii::MappingQ<dim>(2), program.mesh,
        [&](const auto & /*cell*/, const dealii::Point<dim> &x)
        { return x + bend * x[0] * x[0] * dealii::Point<dim>::unit_vector(1); },
        false);
    program.mapping = std::move(mapping);
    program.check("the mapping alone", true);
  }
  program.problem.source = 2.;
  program.check("the source, with the same mapping", false);
}

TEST_2D_3D(KeptSetup, SeesIdsAndData)
{
  Program<dim> program;
  Diffusion<dim> &problem = program.problem;
  problem.coefficient = [](const Location<dim> &x) { return x.material == 20 ? 30. : 2.; };
  program.check("the coefficient", false);
  program.mesh.begin_active()->set_material_id(20);
  program.check("a material id", true);
  problem.coefficient = [](const Location<dim> &x) { return x.material == 20 ? 0.1 : 2.; };
  program.check("the contrast", false);
  program.mesh.begin_active()->face(0)->set_boundary_id(2);
  program.check("a boundary id", true);
  problem.neumann_ids = {2, 3};
  program.check("the Neumann ids", false);
  problem.reaction = 1e3;
  program.check("the reaction", false);
}

TEST_2D_3D(KeptSetup, SeesRenumbering)
{
  Program<dim> program;
  Interpolant<dim> u(program.mesh, 1, wave<dim>);
  std::vector<dealii::types::global_dof_index> numbers(u.dof_handler.n_dofs());
  dealii::DoFRenumbering::compute_random(numbers, u.dof_handler);
  u.dof_handler.renumber_dofs(numbers);
  const dealii::Vector<double> old_values = u.values;
  for (unsigned i = 0; i < numbers.size(); ++i)
    u.values[numbers[i]] = old_values[i];

  double sum = 0.;
  for (unsigned i = 0; i < program.caches.size(); ++i)
  {
    sum += expect_fresh_result<dim>(*program.list[i], u, program.problem, program.caches[i]);
    EXPECT_EQ(program.caches[i].n_builds(), 1U);
  }
  EXPECT_EQ(sum, program.last_sum);
}

TEST(KeptSetup, LeavesEarlierFieldsAsTheyWere)
{
  Program<2> program;
  const Interpolant<2> u(program.mesh, 1, wave<2>);
  const Estimate<2> estimate = program.list[0]->estimate({u, program.caches[0]}, program.problem);
  const auto before = estimate.flux->values(3, {{0.3, 0.4}});
  dealii::GridTools::scale(1.1, program.mesh);
  program.check("all vertices", true);
  program.caches[0].clear();
  EXPECT_EQ(estimate.flux->values(3, {{0.3, 0.4}}), before);
}

TEST(Ranks, AgreeOnWhetherTheSetupIsStale)
{
  const bool is_first = dealii::Utilities::MPI::this_mpi_process(MPI_COMM_WORLD) == 0;
  Forest<2> mesh(MPI_COMM_WORLD);
  make_cube(mesh, 2);
  mesh.refine_global(2);
  Diffusion<2> problem;
  const Interpolant<2> u(mesh, 2, wave<2>);
  const EquilibratedFlux<2> estimator;
  SetupCache cache;
  expect_fresh_result<2>(estimator, u, problem, cache);

  if (is_first)
    cache.clear();
  expect_fresh_result<2>(estimator, u, problem, cache);
  EXPECT_EQ(cache.n_builds(), 2U);

  problem.coefficient = [](const Location<2> &x) { return 1. + x.material; };
  for (const auto &cell : mesh.active_cell_iterators())
    if (is_first && cell->is_locally_owned())
      cell->set_material_id(5);
  expect_fresh_result<2>(estimator, u, problem, cache);
  EXPECT_EQ(cache.n_builds(), 3U);

  const Solution<2> plain = u;
  EXPECT_THAT(
      refusal([&] { estimator.estimate(is_first ? Solution<2>(plain, cache) : plain, problem); }),
      ::testing::HasSubstr("Some ranks give a SetupCache"));
}

TEST(Ranks, KeepNoSetupOfAFreedCommunicator)
{
  SetupCache cache;
  for (unsigned round = 0; round < 2; ++round)
  {
    MPI_Comm communicator = dealii::Utilities::MPI::duplicate_communicator(MPI_COMM_WORLD);
    {
      Forest<2> mesh(communicator);
      make_cube(mesh, 2);
      mesh.refine_global(2);
      expect_fresh_result<2>(EquilibratedFlux<2>(), Interpolant<2>(mesh, 2, wave<2>), {}, cache);
    }
    dealii::Utilities::MPI::free_communicator(communicator);
  }
  EXPECT_EQ(cache.n_builds(), 2U);
}
} // namespace
} // namespace hypercircle::testing::setup_cache
