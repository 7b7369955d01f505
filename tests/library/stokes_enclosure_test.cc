// The bounds for Stokes' equations hold the true error of random flows, and the intervals hold
// their true quantities.

#include "support/cases.h"
#include "support/dimensions.h"
#include "support/known_flow.h"
#include "support/random_body.h"

#include <gmock/gmock.h>

namespace hypercircle::testing::stokes_enclosure
{
namespace
{
using dealii::Point;
using Ids = std::set<dealii::types::boundary_id>;

/// A ball, a cube, or a channel along x, with a flow and its conditions.
template <int dim>
struct Case
{
  explicit Case(Random &random)
      : is_round(random.chance(0.15)), is_periodic(!is_round && random.chance(0.15)),
        body(random, is_round, is_periodic)
  {
    body.choices.degree = std::max(body.choices.degree, 2U);
    if (dim == 3)
      body.choices.mapping_degree = std::min(body.choices.mapping_degree, 2U);
    if (!is_round && !is_periodic && random.chance(0.15))
      make_channel(random);
    else if (!is_round && random.chance(0.3))
      dealii::GridTools::distort_random(0.15, body.mesh, true, random.below(1000));
    draw_flow(random);
    const double share = is_round ? 0. : 0.3 * random.below(3);
    for (unsigned id = is_periodic ? 2 : 0; id < (is_round ? 1 : 2 * dim); ++id)
      if (slip_ids.count(id) == 0)
        (random.chance(share) && !dirichlet_ids.empty() ? neumann_ids : dirichlet_ids).insert(id);
  }

  void make_channel(Random &random)
  {
    length = std::round(std::pow(10., random.between(0.5, dim == 2 ? 2. : 1.)));
    std::vector<unsigned> counts(dim, 2);
    counts[0] = 2 * std::ceil(length / (1. + random.below(4)));
    Point<dim> corner = dealii::QGaussLobatto<dim>(2).get_points().back();
    corner[0] = length;
    body.mesh.clear();
    dealii::GridGenerator::subdivided_hyper_rectangle(body.mesh, counts, {}, corner, true);
  }

  void draw_flow(Random &random)
  {
    using Wave = typename KnownFlow<dim>::Wave;
    const auto vector = [&](const double size)
    {
      dealii::Tensor<1, dim> v;
      for (unsigned d = 0; d < dim; ++d)
        v[d] = random.between(-size, size);
      return v;
    };
    const auto e = [](const unsigned d) { return Point<dim>::unit_vector(d); };
    const double speed = std::pow(10., random.between(-3., 3.));
    flow.mu = std::pow(10., random.chance(0.5) ? random.between(-6., 21.) : 0.);
    flow.pressure_size =
        flow.mu * speed * std::pow(10., random.chance(0.2) ? random.between(2., 6.) : 0.);
    flow.of_pressure = {{}, vector(3.), random.between(0., 3.)};
    const double along = is_periodic ? 2. * M_PI : random.between(0.5, 4.);
    const double kind = random.between(0., 1.);
    if (is_periodic)
      flow.of_pressure.k[0] = along;
    if (!is_round && kind < 0.25)
    {
      // A standing wave slips along the sides across y.
      const double phi = random.between(0., 3.);
      for (const double sign : {-1., 1.})
        flow.waves.push_back(
            {speed * (M_PI * e(0) - sign * along * e(1)), along * e(0) + sign * M_PI * e(1), phi});
      slip_ids = random.chance(0.5) && !is_periodic ? Ids{2, 3} : Ids{3};
    }
    else if (!is_periodic && kind < 0.5)
    {
      flow.waves.push_back({speed * e(1), along * e(0), random.between(0., 3.)});
      // The mesh of a box follows a jump in the middle, unless it is distorted.
      flow.interface = length * (random.chance(0.7) ? 0.5 : 0.37);
      const auto is_cut = [&](const auto &cell)
      {
        const auto [low, high] = cell.bounding_box().get_boundary_points();
        return low[0] < flow.interface - 1e-9 && high[0] > flow.interface + 1e-9;
      };
      const bool follows =
          !is_round && std::none_of(body.mesh.begin_active(),
                                    decltype(body.mesh.begin_active())(body.mesh.end()), is_cut);
      flow.jump = follows ? std::pow(1e6, random.chance(0.5) ? 1. : -1.) : random.between(0.2, 5.);
      return;
    }
    else
      for (unsigned n = 1 + random.below(2); n > 0; --n)
      {
        Wave wave{vector(speed), vector(4.), random.between(0., 3.)};
        wave.k[0] = along;
        wave.a -= wave.a * wave.k / wave.k.norm_square() * wave.k;
        flow.waves.push_back(wave);
      }
    if (random.chance(0.3))
      flow.growth = vector(2.);
    flow.growth[0] *= is_periodic ? 0. : 1. / length;
  }

  /// Over the domain, or over one of its sides. The rule ends at each jump.
  double integral(const std::optional<unsigned> side,
                  const std::function<double(const Location<dim> &)> &f) const
  {
    const auto with_normal = [&](const Point<dim> &x) {
      return f({x, 0, 0, side ? body.normal(*side, x) : dealii::Tensor<1, dim>()});
    };
    if (is_round)
      return body.integral(side ? Region<dim>::of_faces({0}) : Region<dim>::everywhere(),
                           with_normal);
    const dealii::QIterated<1> along(dealii::QGauss<1>(14), 100);
    const dealii::QGauss<dim - 1> across(16);
    long double sum = 0.;
    for (unsigned i = 0; i < along.size(); ++i)
      for (unsigned j = 0; j < across.size(); ++j)
      {
        Point<dim> x = length * along.point(i)[0] * Point<dim>::unit_vector(0);
        for (unsigned d = 1; d < dim; ++d)
          x[d] = across.point(j)[d - 1];
        if (side)
          x[*side / 2] = (*side % 2) * (*side < 2 ? length : 1.);
        sum +=
            (side && *side < 2 ? 1. : length) * along.weight(i) * across.weight(j) * with_normal(x);
      }
    return static_cast<double>(sum);
  }

  /// A mean velocity, a rate of inflow, or the force on all walls, with its true value.
  std::pair<FlowQuantity<dim>, double> draw_quantity(Random &random) const
  {
    FlowQuantity<dim> quantity;
    double value = 0.;
    const unsigned kind = random.below(3);
    // The rule for the ball does not end at a jump.
    if (kind == 0 || (is_round && flow.jump != 1.))
    {
      quantity.flux_ids = dirichlet_ids;
      quantity.direction[0] = 1.;
      for (const unsigned id : dirichlet_ids)
        value += integral(id, [&](const auto &x) { return flow.traction(x)[0]; });
    }
    else if (kind == 1 && !is_round)
    {
      const unsigned id = *(neumann_ids.empty() ? dirichlet_ids : neumann_ids).begin();
      quantity.inflow_ids = {id};
      value = integral(id, [&](const auto &x) { return -flow.velocity(x) * x.normal; });
    }
    else
    {
      quantity.weight = dealii::Tensor<1, dim>(Point<dim>::unit_vector(1));
      quantity.mean_over = Region<dim>::everywhere();
      value = integral({}, [&](const auto &x) { return flow.velocity(x)[1]; }) /
              integral({}, [](const auto &) { return 1.; });
    }
    return {quantity, value};
  }

  const bool is_round, is_periodic;
  RandomBody<dim> body;
  double length = 1.;
  KnownFlow<dim> flow;
  Ids dirichlet_ids, neumann_ids, slip_ids;
};

template <int dim>
bool check_flow(const unsigned seed)
{
  SCOPED_TRACE("seed " + std::to_string(seed));
  Random random(seed);
  Case<dim> drawn(random);
  const auto [quantity, exact] = drawn.draw_quantity(random);
  models::FlowJob<dim> job = drawn.flow.job(drawn.neumann_ids, drawn.slip_ids);
  job.has_discontinuous_pressure =
      drawn.body.mesh.all_reference_cells_are_hyper_cube() && random.chance(0.3);
  job.quantities = {{quantity}};
  models::FlowSolver<dim> solver(drawn.body.mesh, job, drawn.body.choices);
  solver.solve([](const char *) {});

  // A loose solver leaves an error that is smooth, or one that is not.
  std::array<models::DistributedVector, 2> vectors = {solver.vector(), solver.dual_vectors()[0]};
  const bool is_loose = drawn.body.choices.solver_tolerance > 1e-10 && drawn.slip_ids.empty();
  for (models::DistributedVector &vector : vectors)
    if (const double size = random.between(-1., 1.) * drawn.body.choices.solver_tolerance; is_loose)
    {
      models::DistributedVector changed(solver.system_dofs().locally_owned_dofs(), MPI_COMM_SELF);
      const double roughness = random.chance(0.5) ? 1. : 0.;
      for (const auto i : changed.locally_owned_elements())
        changed[i] = vector[i] * (1. + size * (1. + roughness * random.between(-1., 1.)));
      changed.compress(dealii::VectorOperation::insert);
      dealii::AffineConstraints<double> constraints;
      make_conforming_constraints(solver.system_dofs(), constraints);
      constraints.close();
      constraints.distribute(changed);
      vector = changed;
    }
  const Solution<dim> solution(solver.solution().mapping, solver.system_dofs(), vectors[0]);
  const Solution<dim> dual(solution.mapping, solution.dof_handler, vectors[1]);

  const double error = drawn.flow.error(solution);
  const Estimate<dim> upper = EquilibratedFlux<dim>().estimate(solution, job.problem);
  const Estimate<dim> lower = LowerBound<dim>().estimate(solution, job.problem);
  const Estimate<dim> goal = GoalInterval<dim>().estimate(solution, job.problem, quantity, dual);
  const double miss = std::abs(exact - goal.interval->midpoint());
  EXPECT_TRUE(!upper.guaranteed || error <= upper.value) << error << " > " << upper.value;
  EXPECT_TRUE(!lower.guaranteed || lower.value <= error) << lower.value << " > " << error;
  EXPECT_TRUE(!goal.guaranteed || miss <= goal.value) << miss << " > " << goal.value;
  if (std::getenv("HYPERCIRCLE_TEST_LOG") != nullptr)
    std::printf(
        "%dD seed %u guaranteed %d upper %.4g lower %.4g miss %.3g radius %.3g value %.3g\n", dim,
        seed, upper.guaranteed && lower.guaranteed && goal.guaranteed, upper.value / error,
        lower.value / error, miss, goal.value, exact);
  return upper.guaranteed && lower.guaranteed && goal.guaranteed;
}

TEST_2D_3D(StokesEnclosure, Flows)
{
  check_guaranteed_cases(dim, 60, check_flow<dim>);
}
} // namespace
} // namespace hypercircle::testing::stokes_enclosure
