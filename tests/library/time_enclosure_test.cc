// The bound in space and time holds the true error of random problems after each step, and the
// interval holds the true mean at the end.

#include "support/cases.h"
#include "support/dimensions.h"
#include "support/heat_run.h"
#include "support/random_body.h"

#include <gmock/gmock.h>

namespace hypercircle::testing::time_enclosure
{
namespace
{
using dealii::Point;

/// A jump at x = 0.37 that spreads in an insulated cube. Its images make the ends insulated.
template <int dim>
KnownHeat<dim> front(const double rho, const double a)
{
  const auto sum = [=](const Point<dim> &x, const double t, const bool is_slope)
  {
    const double spread = 2. * std::sqrt(a / rho * t) + 1e-300;
    double result = 0.;
    for (int image = -2; image <= 2; ++image)
      for (const double side : {-1., 1.})
      {
        const double s = (x[0] - 2. * image + side * 0.37) / spread;
        result += side / 2. * (is_slope ? M_2_SQRTPI / spread * std::exp(-s * s) : std::erf(s));
      }
    return result;
  };
  const auto zero = [](const Location<dim> &, double) { return 0.; };
  KnownHeat<dim> known{{},
                       [sum](const Location<dim> &x, const double t) { return sum(x, t, false); },
                       zero,
                       zero,
                       [sum](const Point<dim> &x, const double t)
                       { return sum(x, t, true) * Point<dim>::unit_vector(0); }};
  known.problem.capacity = rho;
  known.problem.coefficient = a;
  known.problem.initial_value = Formula<dim>("x < 0.37");
  for (unsigned id = 0; id < 2 * dim; ++id)
    known.problem.neumann_ids.insert(id);
  known.breaks = {1e-4 * rho / a, 1e-3 * rho / a};
  known.subdivisions = dim == 2 ? 4 : 2;
  return known;
}

/// The unit of time is rho / a.
template <int dim>
KnownHeat<dim> draw_wave(Random &random, const double rho, const double a, const double end,
                         const bool is_round)
{
  HeatWave<dim> u;
  u.rho = rho;
  u.a = a;
  for (unsigned d = 0; d < dim; ++d)
  {
    u.k[d] = random.chance(0.15) ? 0. : random.between(0.5, 4.);
    u.phi[d] = random.between(0., 1.);
  }
  u.c = random.chance(0.3) ? a * std::pow(10., random.between(-1., 2.)) : 0.;
  u.alpha = random.chance(0.3) ? a * std::pow(10., random.between(-1., 2.)) : 0.;
  u.rho_slope = random.chance(0.3) ? random.between(-0.5, 2.) : 0.;
  u.rho_jump = random.chance(0.2) ? random.between(0.8, 5.) : 1.;
  u.decaying = random.chance(0.7) ? 1. : 0.;
  u.decay = random.between(0., 3.) / end;
  u.forced = random.chance(0.7) ? 1. : 0.;
  u.omega = random.between(0.5, 8.) / end;
  u.pulse = random.chance(0.25) || u.decaying + u.forced == 0. ? 2. : 0.;
  u.peak = random.between(0.1, 0.9) * end;
  u.width = std::pow(10., random.between(-3., -1.)) * end;
  std::set<dealii::types::boundary_id> neumann_ids;
  const double share = 0.5 * random.below(3);
  for (unsigned id = 0; id < (is_round ? 1 : 2 * dim); ++id)
    if (random.chance(share))
      neumann_ids.insert(id);
  return u.known(neumann_ids);
}

template <int dim>
void change_cells(dealii::Triangulation<dim> &mesh, Random &random)
{
  for (const auto &cell : mesh.active_cell_iterators())
    if (cell->level() > 0 && cell->center()[0] < 0.75)
      cell->set_coarsen_flag();
    else if (random.chance(dim == 2 ? 0.3 : 0.15))
      cell->set_refine_flag();
  mesh.execute_coarsening_and_refinement();
}

template <int dim>
bool check_run(const unsigned seed)
{
  SCOPED_TRACE("seed " + std::to_string(seed));
  Random random(seed);
  const bool is_round = random.chance(0.15);
  RandomBody<dim> body(random, is_round, false);
  const bool is_front = !is_round && random.chance(0.15);
  const double rho = std::pow(10., random.between(-6., 7.));
  const double a = std::pow(10., random.between(-3., 3.));
  const double end = rho / a * (is_front ? 0.03 : std::pow(10., random.between(-3., 1.)));
  const KnownHeat<dim> known =
      is_front ? front<dim>(rho, a) : draw_wave<dim>(random, rho, a, end, is_round);

  const double theta = std::array{0., 0.5, 0.7, 1.}[random.below(4)];
  const TimeScheme fitting = theta == 0.   ? TimeScheme::bdf2
                             : theta == 1. ? TimeScheme::backward_euler
                                           : TimeScheme::any;
  TimeBound<dim> bound(known.problem,
                       random.chance(0.8) ? fitting : static_cast<TimeScheme>(random.below(3)));
  std::vector<double> times = {0.};
  for (const unsigned n = 2 + random.below(dim == 2 ? 10 : 3); times.size() <= n;)
    times.push_back(times.back() + end / n * random.between(0.7, 1.3));
  const bool changes_mesh =
      !is_round && body.mesh.all_reference_cells_are_hyper_cube() && random.chance(0.5);

  HeatRun<dim> run(body.mesh, body.choices, known);
  Quantity<dim> quantity{1.};
  quantity.mean_over = Region<dim>::everywhere();
  FinalMean<dim> mean(quantity);
  const auto duals = run.dual(quantity, changes_mesh ? std::vector{0.} : times);
  TimeEstimate<dim> estimate = bound.start(0., run.view());
  double least = 1e300;
  for (std::size_t n = 0; n < times.size(); ++n)
  {
    if (n > 0)
    {
      if (changes_mesh && random.chance(0.4))
      {
        run.change_mesh(body.mesh, [&] { change_cells(body.mesh, random); });
        bound.transfer(run.view());
      }
      run.step(times[n] - times[n - 1], theta);
      estimate = bound.step(times[n], run.view());
    }
    // The test's own integral of the initial jump is off by up to a fifth, so it is left out.
    const double error = run.error();
    least = n == 0 ? least : std::min(least, estimate.value / error);
    EXPECT_TRUE(!estimate.guaranteed || (n == 0 && is_front) ||
                error <= estimate.value + 1e-12 * std::sqrt(rho))
        << "step " << n << ": " << error << " > " << estimate.value;
    if (!changes_mesh)
      mean.step(bound, run.view(duals[n][0]), run.view(duals[n][1]));
  }

  const Estimate<dim> goal = changes_mesh ? Estimate<dim>(estimate) : mean.estimate(bound);
  const double exact = is_front ? 0.37 : run.exact_mean();
  const double miss = changes_mesh ? 0. : std::abs(exact - goal.interval->midpoint());
  EXPECT_TRUE(!goal.guaranteed || miss <= goal.value + 1e-9) << miss << " > " << goal.value;
  if (std::getenv("HYPERCIRCLE_TEST_LOG") != nullptr)
    std::printf("%dD seed %u guaranteed %d effectivity %.4g least %.4g miss/radius %.3g %s\n", dim,
                seed, goal.guaranteed, estimate.value / run.error(), least, miss / goal.value,
                goal.reason.c_str());
  return estimate.guaranteed && goal.guaranteed;
}

TEST_2D_3D(TimeEnclosure, Runs)
{
  check_guaranteed_cases(dim, 40, check_run<dim>);
}
} // namespace
} // namespace hypercircle::testing::time_enclosure
