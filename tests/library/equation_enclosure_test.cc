// Random problems with Robin conditions, convection, time steps, nonlinear fluxes and
// discontinuous elements. The exact solution is known, and deal.II integrates the error.

#include "support/as_flux_problem.h"
#include "support/dimensions.h"
#include "support/scenario.h"

#include <deal.II/base/multithread_info.h>

namespace hypercircle::testing::equation_enclosure
{
namespace
{
using dealii::Tensor;
using models::Family;

template <int dim>
Recipe draw_recipe(const std::uint64_t seed, Random &random, Family &family)
{
  const unsigned sort = random.below(8);
  Recipe recipe = sort < 3    ? Recipe::random_simplices(dim, seed)
                  : sort == 3 ? Recipe::random_hp(dim, seed)
                              : Recipe::random(dim, seed);
  if (sort != 3 && random.chance(0.4))
  {
    family = dim == 2 && recipe.cells == Cells::simplices && random.chance(0.3)
                 ? Family::crouzeix_raviart
                 : Family::discontinuous;
    recipe.degree = family == Family::crouzeix_raviart ? 1 : std::min(recipe.degree, 5U - dim);
  }
  if (dim == 3)
  {
    recipe.few_cells = true;
    recipe.degree = std::min(recipe.degree, 2U);
    recipe.max_degree = std::min(recipe.max_degree, 3U);
    recipe.random_refinements = std::min(recipe.random_refinements, 1U);
  }
  if (recipe.boundary == Boundary::neumann && recipe.reaction == 0.)
    recipe.reaction = random.chance(0.5) ? 1. : 0.;
  return recipe;
}

template <int dim>
class Case
{
public:
  explicit Case(const std::uint64_t seed, MPI_Comm communicator = MPI_COMM_WORLD)
      : random(~seed), recipe(draw_recipe<dim>(seed, random, family)),
        scenario(recipe, communicator), problem(scenario.problem)
  {
    scenario.discretization.family = family;
    scenario.discretization.solver_tolerance = random.chance(0.2) ? 1e-3 : 1e-13;
    problem.interior_penalty = static_cast<InteriorPenalty>(random.below(3));
    if (!problem.neumann_ids.empty() && random.chance(0.7))
      add_robin_faces();
    const bool is_nonlinear = family == Family::lagrange && random.chance(0.3);
    if (!is_nonlinear && (has_dirichlet_face() || recipe.reaction > 0.) && random.chance(0.5))
      add_convection();

    // The old solution is that for another source.
    const bool is_time_step = !is_nonlinear && recipe.reaction > 0. && random.chance(0.6);
    const ScalarField<dim> source = problem.source;
    if (is_time_step)
      problem.source = 30.;
    Solved<dim> solved(scenario.mesh, problem, scenario.discretization);
    const models::DistributedVector old = solved.vector();
    problem.source = source;
    if (is_time_step)
      solved.solve([](const char *) {});

    error = scenario.error(solved);
    if (is_nonlinear)
      bound_nonlinear(solved);
    else if (is_time_step)
      bound_time_step(solved, old);
    else
      bound(solved, problem);
  }

  Random random;
  Family family = Family::lagrange;
  const Recipe recipe;
  std::string features;
  double error = 0.;
  Estimate<dim> upper, lower;

private:
  bool has_dirichlet_face() const
  {
    for (const auto &cell : scenario.mesh.cell_iterators_on_level(0))
      for (const unsigned face : cell->face_indices())
        if (cell->at_boundary(face) && !cell->has_periodic_neighbor(face) &&
            problem.neumann_ids.count(cell->face(face)->boundary_id()) == 0)
          return true;
    return false;
  }

  void add_robin_faces()
  {
    const std::array<const char *, 4> shapes = {"k", "k * (1.5 + sin(3*x + 2*y))",
                                                "k * if(x + 0.7*y < t0, 1, 0.01)",
                                                "k * sin(25*x + 31*y)^2"};
    const Formula<dim> alpha(
        shapes[random.below(4)],
        {{"k", std::pow(10., random.between(-2., 7.))}, {"t0", random.between(0.2, 1.)}});
    scenario.add_robin_term(Formula<dim>(alpha));
    features += " robin";
  }

  void add_convection()
  {
    const std::array<const char *, 6> shapes = {
        "k; -0.5 * k",
        "-k * y; k * x",
        "k * if(y < t0, 1, -2); 0",
        "k * sin(2*pi*x) * cos(2*pi*y); -k * cos(2*pi*x) * sin(2*pi*y)",
        "k * x; k * sin(2*pi*y)",
        "k * if(x < t0, 1, 3); 0"};
    const unsigned shape = random.below(shapes.size());
    const Formula<dim> b(
        shapes[shape] + std::string(dim == 3 ? "; 0.3 * k" : ""),
        {{"k", std::pow(10., random.between(-1., 3.))}, {"t0", random.between(0.2, 0.8)}});
    problem.convection = Formula<dim>(b);
    if (random.chance(0.3))
      problem.convection = [formula = problem.convection](const Location<dim> &x)
      { return formula(x); };
    problem.source = [f = problem.source, b = problem.convection, gradient = scenario.gradient](
                         const Location<dim> &x) { return f(x) + b(x) * gradient(x); };
    features += " convection " + std::to_string(shape);
  }

  /// Its solution is U - s w, for the U of the scenario.
  void bound_time_step(const Solved<dim> &solved, const models::DistributedVector &old)
  {
    const double m = random.between(-1., 2.);
    const double s = family == Family::lagrange && random.chance(0.6) ? random.between(0., 1.) : 0.;
    const Solution<dim> view = solved;
    dealii::Vector<double> values(old.size());
    for (const auto i : view.dof_handler.locally_owned_dofs())
      values[i] = solved.vector()[i] - s * old[i];
    const DiscreteField<dim> w({view.mapping, view.dof_handler, old});
    Diffusion<dim> step = problem;
    step.old_solutions = {{{view.mapping, view.dof_handler, old}, m, s}};
    step.source = [&](const Location<dim> &x)
    { return problem.source(x) - problem.reaction(x) * (s + m) * w(x); };
    step.dirichlet_value = [&](const Location<dim> &x) { return scenario.value(x) - s * w(x); };
    features += " step";
    bound({view.mapping, view.dof_handler, values}, step);
  }

  /// Adds monotone terms that vanish at the exact solution.
  void bound_nonlinear(const Solution<dim> &solution)
  {
    const double beta = random.between(0., 2.);
    FluxProblem<dim> whole = as_flux_problem(problem);
    whole.flux = [&](const State<dim> &x)
    {
      const Tensor<2, dim> a = problem.coefficient(x);
      const auto limited = [&](const Tensor<1, dim> &g)
      { return a * g / std::sqrt(1. + 0.01 * (g * a * g)); };
      return Tensor<1, dim>(a * x.gradients[0] +
                            beta * (limited(x.gradients[0]) - limited(scenario.gradient(x))));
    };
    whole.source = [&](const State<dim> &x)
    {
      return problem.source(x) -
             problem.reaction(x) *
                 (x.values[0] + beta * (std::atan(x.values[0]) - std::atan(scenario.value(x))));
    };
    whole.continuity = 1. + beta;
    features += " nonlinear";
    bound(solution, whole);
  }

  template <typename Problem>
  void bound(const Solution<dim> &solution, const Problem &stated)
  {
    const FluxSpace space =
        random.chance(0.7) ? FluxSpace::raviart_thomas : FluxSpace::brezzi_douglas_marini;
    upper = EquilibratedFlux<dim>(space, random.chance(0.2) ? 1 : 0)
                .estimate(solution, vouched(stated));
    lower = LowerBound<dim>().estimate(solution, vouched(stated));
  }

  Scenario<dim> scenario;
  Diffusion<dim> &problem;
};

/// HYPERCIRCLE_TEST_CASES sets the number of cases in 2D, and a fifteenth as many are 3D.
/// HYPERCIRCLE_TEST_SEED is the first seed.
TEST_2D_3D(EquationEnclosure, HoldsOnRandomProblems)
{
  const unsigned first = from_environment("HYPERCIRCLE_TEST_SEED", 0);
  const unsigned n_cases =
      from_environment("HYPERCIRCLE_TEST_CASES",
                       dealii::Utilities::MPI::n_mpi_processes(MPI_COMM_WORLD) == 1 ? 150 : 40) /
      (dim == 2 ? 1 : 15);
  unsigned n_guaranteed = 0;
  unsigned n_of_residual = 0;
  std::vector<double> effectivities;
  for (unsigned seed = first; seed < first + n_cases; ++seed)
  {
    SCOPED_TRACE(seed);
    const Case<dim> c(seed);
    SCOPED_TRACE(::testing::PrintToString(c.recipe) + c.features + ", family " +
                 std::to_string(static_cast<int>(c.family)));
    if (c.upper.guaranteed)
    {
      EXPECT_GE(c.upper.value, (1. - 1e-9) * c.error);
      effectivities.push_back(c.upper.value / c.error);
    }
    else if (c.features.find("convection") == std::string::npos)
    {
      EXPECT_THAT(c.upper.reason, ::testing::HasSubstr("Robin coefficient on a whole face"));
    }
    EXPECT_TRUE(!c.lower.guaranteed || c.lower.value <= (1. + 1e-9) * c.error)
        << c.lower.value << " > " << c.error;
    EXPECT_TRUE(!(c.upper.guaranteed || c.upper.bounds_residual) || c.lower.value <= c.upper.value);
    n_guaranteed += c.upper.guaranteed ? 1 : 0;
    n_of_residual += c.upper.bounds_residual ? 1 : 0;
  }
  EXPECT_GE(2 * n_guaranteed, n_cases);
  std::sort(effectivities.begin(), effectivities.end());
  ::testing::Test::RecordProperty(
      "cases, guaranteed, residual",
      ::testing::PrintToString(std::array{n_cases, n_guaranteed, n_of_residual}));
  if (!effectivities.empty())
    ::testing::Test::RecordProperty(
        "least, median, greatest",
        ::testing::PrintToString(
            std::array{effectivities[0], effectivities[n_guaranteed / 2], effectivities.back()}));
}

TEST(Ranks, AgreeOnOtherEquations)
{
  for (unsigned seed = 0; seed < from_environment("HYPERCIRCLE_TEST_CASES", 100) / 5; ++seed)
  {
    SCOPED_TRACE(seed);
    dealii::MultithreadInfo::set_thread_limit(2);
    const Case<2> alone(seed, MPI_COMM_SELF);
    dealii::MultithreadInfo::set_thread_limit(1);
    const Case<2> shared(seed);
    // A loose solver stops at another place.
    if (std::abs(shared.error / alone.error - 1.) > 1e-7)
      continue;
    EXPECT_NEAR(shared.upper.value / alone.upper.value, 1., 1e-4) << shared.features;
    EXPECT_NEAR(shared.lower.value, alone.lower.value, 1e-5 * alone.lower.value) << shared.features;
    EXPECT_EQ(shared.upper.guaranteed, alone.upper.guaranteed);
  }
}
} // namespace
} // namespace hypercircle::testing::equation_enclosure
