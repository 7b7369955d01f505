// The interval holds the quantity of random problems, which is known without the library.

#include "support/cases.h"
#include "support/dimensions.h"
#include "support/rough_problem.h"
#include "support/scenario.h"

#include <deal.II/grid/grid_tools.h>

#include <gmock/gmock.h>

namespace hypercircle::testing::goal_enclosure
{
namespace
{
using dealii::Point;

Recipe draw_recipe(const unsigned dim, const unsigned seed)
{
  Recipe recipe = (seed % 8 < 4   ? Recipe::random
                   : seed % 8 < 7 ? Recipe::random_simplices
                                  : Recipe::random_hp)(dim, seed);
  if (dim == 3)
  {
    recipe.few_cells = true;
    recipe.degree = std::min(recipe.degree, 2U);
    recipe.max_degree = std::min(recipe.max_degree, 3U);
    recipe.random_refinements = std::min(recipe.random_refinements, 1U);
  }
  return recipe;
}

/// Gives the side x_d = 0 of a box the id 2 d, and the opposite one the next.
template <int dim>
dealii::BoundingBox<dim> number_sides(Scenario<dim> &s)
{
  const auto box = dealii::GridTools::compute_bounding_box(s.mesh);
  s.set_boundary_ids(
      [&](const Point<dim> &x)
      {
        unsigned id = 0;
        while (std::abs(x[id / 2] - box.side_length(id / 2) * (id % 2)) > 1e-9)
          ++id;
        return id;
      });
  return box;
}

/// Holds two opposite sides of such a box, and asks for the flux through one.
template <int dim>
void hold_two_sides(Random &random, Diffusion<dim> &problem, Quantity<dim> &quantity)
{
  const unsigned side = random.below(2 * dim);
  quantity.flux_ids = {side};
  problem.neumann_ids.clear();
  for (unsigned id = 0; id < 2 * dim; ++id)
    if (id / 2 != side / 2)
      problem.neumann_ids.insert(id);
}

/// Solves well or badly, and estimates with any settings.
template <int dim>
Estimate<dim> check(Random &random, Scenario<dim> &s, const Quantity<dim> &quantity,
                    const double exact, const char *family)
{
  const bool is_loose = random.chance(0.25);
  s.discretization.solver_tolerance = is_loose ? std::pow(10., random.between(-4., -0.5)) : 1e-13;
  const Solved<dim> solved(s.mesh, s.problem, s.discretization, &quantity);

  // A share of the other vector makes each miss its boundary values.
  const double share = random.chance(0.15) ? std::pow(10., random.between(-5., -1.)) : 0.;
  const double ratio =
      solved.dual_vectors()[0].linfty_norm() / (solved.vector().linfty_norm() + 1e-9) + 1e-9;
  dealii::Vector<double> u(solved.vector());
  dealii::Vector<double> z(solved.dual_vectors()[0]);
  u.add(share / ratio, z);
  z.add(-share * ratio, u);

  const FluxSpace space =
      random.chance(0.25) ? FluxSpace::brezzi_douglas_marini : FluxSpace::raviart_thomas;
  const int extra_degree = random.chance(0.15) ? 1 : 0;
  const EquilibratedFlux<dim> upper(space, extra_degree,
                                    random.chance(0.6) ? 0 : 1 + random.below(12));
  const Solution<dim> view = solved;
  Estimate<dim> goal = GoalInterval<dim>(upper, LowerBound<dim>(1 + random.below(4)))
                           .estimate({view.mapping, view.dof_handler, u}, s.problem, quantity,
                                     {view.mapping, view.dof_handler, z});

  const double miss = std::abs(exact - goal.interval->midpoint());
  if (std::getenv("HYPERCIRCLE_TEST_LOG") != nullptr)
    std::printf("%s %dD guaranteed %d loose %d flux %zu share %.1e miss/radius %.6g radius/product "
                "%.4g integration/radius %.3g\n",
                family, dim, goal.guaranteed, is_loose, quantity.flux_ids.size(), share,
                miss / goal.value,
                (goal.value - goal.terms["rounding"]) / (goal.primal->value * goal.dual->value),
                goal.terms["integration"] / goal.value);
  EXPECT_TRUE(goal.guaranteed) << goal.reason;
  EXPECT_LE(miss, goal.value) << exact << ' ' << ::testing::PrintToString(goal.terms);
  if (share == 0. && family == std::string("smooth"))
  {
    EXPECT_GE(goal.primal->value, s.error(view));
  }
  return goal;
}

template <int dim>
void check_smooth(const unsigned seed)
{
  const Recipe recipe = draw_recipe(dim, seed);
  SCOPED_TRACE(recipe);
  Random random(seed + (std::uint64_t{1} << 41U));
  Scenario<dim> s(recipe, MPI_COMM_SELF);
  Quantity<dim> quantity;
  if (const bool has_flux = random.chance(0.6); has_flux && recipe.domain == Domain::shell)
  {
    s.set_boundary_ids([](const Point<dim> &x) { return x.norm() < 0.405 ? 1 : 0; });
    s.problem.neumann_ids.clear();
    quantity.flux_ids = {random.below(2)};
  }
  else if (has_flux && (recipe.domain == Domain::box || recipe.domain == Domain::two_materials))
  {
    number_sides(s);
    hold_two_sides(random, s.problem, quantity);
  }
  else if (has_flux)
    quantity.flux_ids = s.dirichlet_ids();
  set_neumann_value(s.problem, s.normal_flux);

  const auto wave = [&]
  {
    const double k = random.between(-4., 4.);
    const double l = random.between(-4., 4.);
    const ScalarField<dim> formula = Formula<dim>("0.3 + sin(k*x + l*y + 1)", {{"k", k}, {"l", l}});
    return random.chance(0.5)
               ? formula
               : ScalarField<dim>([formula](const Location<dim> &x) { return formula(x); });
  };
  if (quantity.flux_ids.empty() || random.chance(0.5))
    quantity.weight = wave();
  const bool has_robin = !s.problem.neumann_ids.empty() && random.chance(0.5);
  if (has_robin)
    s.add_robin_term(Formula<dim>("k * (1.5 + sin(3*x + 2*y))",
                                  {{"k", std::pow(10., random.between(-2., 6.))}}));
  if (!s.problem.neumann_ids.empty() && random.chance(0.6))
    quantity.boundary_weight = wave();
  if (s.dirichlet_ids().empty() && !has_robin && recipe.reaction == 0.)
    quantity.weight = [w = quantity.weight, mean = s.exact(quantity, 1.) / s.exact({1.}, 1.)](
                          const Location<dim> &x) { return w(x) - mean; };
  quantity = vouched(quantity);

  // Cauchy and Schwarz would give the product itself, and the misfits as much again. GoalRates has
  // the integration.
  const Estimate<dim> goal = check(random, s, quantity, s.exact(quantity), "smooth");
  EXPECT_LE(goal.terms.at("product") + goal.terms.at("dirichlet"),
            2. * goal.primal->value * goal.dual->value + goal.terms.at("rounding"))
      << ::testing::PrintToString(goal.terms);
}

template <int dim>
void check_rough(const unsigned seed)
{
  Recipe recipe = draw_recipe(dim, seed);
  recipe.domain = Domain::box;
  recipe.mapping_degree = 1;
  recipe.degree = std::min(recipe.degree, 4U);
  recipe.max_degree = std::min(recipe.max_degree, 5U);
  recipe.few_cells = dim == 3 || seed % 3 > 0;
  recipe.random_refinements = std::min(recipe.random_refinements, dim == 2 ? 1U : 0U);
  const RoughProblem<dim> rough(seed, false);
  SCOPED_TRACE(recipe);
  SCOPED_TRACE(rough.description);
  Random random(seed + (std::uint64_t{1} << 42U));
  Scenario<dim> s(recipe, MPI_COMM_SELF);
  const dealii::BoundingBox<dim> box = number_sides(s);

  Quantity<dim> quantity;
  s.problem.neumann_ids.clear();
  for (unsigned id = 1; id < 2 * dim; ++id)
    if (random.chance(0.4))
      s.problem.neumann_ids.insert(id);
  if (random.chance(0.35))
    hold_two_sides(random, s.problem, quantity);
  else if (random.chance(0.3))
    quantity.flux_ids = s.dirichlet_ids();
  rough.set_formulas(s.problem);
  if (!s.problem.neumann_ids.empty() && random.chance(0.4))
  {
    const std::string alpha =
        random.chance(0.5) ? "if(x + 0.7*y < 0.6, 300, 2)" : "1e4 * (1.1 + sin(25*x + 31*y))";
    s.problem.robin_coefficient = Formula<dim>(alpha);
    s.problem.neumann_value =
        Formula<dim>(rough.text("g") + " + " + alpha + " * (" + rough.text("u") + ")");
  }

  // A jump, a thin layer, a wave that fits the mesh, a kink, a constant, or nothing.
  const std::array<const char *, 6> shapes = {"(s < 0.3137)",
                                              "200 * (abs(s - 0.2137) < 0.002)",
                                              "cos(100.53096491487338 * s)",
                                              "abs(s - 0.3137)",
                                              "1",
                                              "0"};
  const std::vector<double> breaks = {0.2117, 0.2157, 0.3137};
  const char *weight = shapes[random.below(quantity.flux_ids.empty() ? 5 : 6)];
  const char *boundary_weight = shapes[s.problem.neumann_ids.empty() ? 5 : random.below(6)];
  quantity.weight = Formula<dim>(rough.in_space(weight));
  quantity.boundary_weight = Formula<dim>(rough.in_space(boundary_weight));

  double exact = rough.integral(weight, breaks, box);
  for (unsigned id = 0; id < 2 * dim; ++id)
  {
    std::pair<Point<dim>, Point<dim>> ends = box.get_boundary_points();
    ends.first[id / 2] = ends.second[id / 2] *= id % 2;
    if (s.problem.neumann_ids.count(id) > 0)
      exact += rough.integral(boundary_weight, breaks, ends);
    else if (quantity.flux_ids.count(id) > 0)
      exact +=
          rough.integral("1", {}, ends, Point<dim>::unit_vector(id / 2) * (id % 2 == 0 ? -1. : 1.));
  }
  const Estimate<dim> goal = check(random, s, quantity, exact, "rough");
  EXPECT_TRUE(goal.proven || dim == 3) << goal.assumption;
}

TEST_2D_3D(GoalEnclosure, Smooth)
{
  check_cases(dim, 100, check_smooth<dim>);
}

TEST_2D_3D(GoalEnclosure, Rough)
{
  check_cases(dim, 100, check_rough<dim>);
}
} // namespace
} // namespace hypercircle::testing::goal_enclosure
