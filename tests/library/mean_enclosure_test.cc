// The intervals for means, values at points and flows hold those of random problems. The exact
// solutions are written out here, and integrated over the true regions by Gauss rules.

#include "support/cases.h"
#include "support/dimensions.h"
#include "support/elastic_scenario.h"
#include "support/random_body.h"

#include <gmock/gmock.h>

namespace hypercircle::testing::mean_enclosure
{
namespace
{
using dealii::Point;
using dealii::Tensor;

template <int dim>
bool holds(const Estimate<dim> &goal, const double exact, const std::string &label)
{
  const double miss = std::abs(exact - goal.interval->midpoint());
  if (std::getenv("HYPERCIRCLE_TEST_LOG") != nullptr)
    std::printf("%dD %s guaranteed %d miss/radius %.4g radius %.3g %s\n", dim, label.c_str(),
                goal.guaranteed, miss / goal.value, goal.value, goal.reason.c_str());
  // The test's own integrals are rounded too.
  EXPECT_TRUE(!goal.guaranteed || miss <= goal.value + 1e-13)
      << label << ": " << exact << " is " << miss << " from the midpoint, "
      << ::testing::PrintToString(goal.terms);
  // The few cells in 3D are often too coarse for a small ball, and a run would refine them.
  return goal.guaranteed || (dim == 3 && goal.too_coarse);
}

/// A wave that is compressed along x in one material, so that its flux is continuous, plus G . x.
template <int dim>
struct Wave
{
  template <typename Location>
  auto phase(const Location &x) const
  {
    auto sum = shift + k[0] * (x[0] - 0.5) / coefficient(x);
    for (unsigned d = 1; d < dim; ++d)
      sum += k[d] * x[d];
    return sum;
  }
  template <typename Location>
  auto coefficient(const Location &x) const
  {
    return 1. + (contrast - 1.) * (x[0] > 0.5);
  }
  template <typename Location>
  auto value(const Location &x) const
  {
    using std::sin;
    return sin(phase(x)) + slope * x[0];
  }
  template <typename Location>
  auto flux(const Location &x, const unsigned d) const
  {
    using std::cos;
    return k[d] * cos(phase(x)) * (d == 0 ? 1. + 0. * x[0] : coefficient(x)) +
           (d == 0 ? slope : 0.);
  }
  template <typename Location>
  auto source(const Location &x, const double reaction) const
  {
    using std::sin;
    const double across = k.norm_square() - k[0] * k[0];
    return (k[0] * k[0] / coefficient(x) + across * coefficient(x)) * sin(phase(x)) +
           reaction * value(x);
  }

  Tensor<1, dim> k;
  double shift = 0., contrast = 1., slope = 0.;
};

template <int dim>
Diffusion<dim> problem_of(const Wave<dim> &u, Random &random, const std::vector<unsigned> &sides)
{
  Diffusion<dim> problem;
  // The first side fixes the constant.
  for (std::size_t i = 1; i < sides.size(); ++i)
    if (random.chance(0.8))
      problem.neumann_ids.insert(sides[i]);
  const double c = random.chance(0.3) ? random.between(0., 20.) : 0.;
  const double alpha = random.chance(0.4) ? std::pow(10., random.between(-1., 3.)) : 0.;
  if (u.contrast != 1.)
    problem.coefficient = by_material({{0, 1.}, {1, u.contrast}});
  problem.reaction = c;
  problem.mean_gradient[0] = u.slope;
  problem.source = traced<dim>([=](const auto &x) { return u.source(x, c); });
  problem.dirichlet_value = traced<dim>(
      [=](const auto &x)
      {
        using std::sin, std::max, std::min;
        auto phase = u.shift + u.k[0] * (min(x[0] - 0.5, 0.) + max(x[0] - 0.5, 0.) / u.contrast);
        for (unsigned d = 1; d < dim; ++d)
          phase += u.k[d] * x[d];
        return sin(phase) + u.slope * x[0];
      });
  if (problem.neumann_ids.empty())
    return problem;
  problem.robin_coefficient = alpha;
  problem.neumann_value = traced<dim>(
      [=](const auto &x)
      {
        auto sum = alpha * u.value(x);
        for (unsigned d = 0; d < dim; ++d)
          sum += u.flux(x, d) * x.normal[d];
        return sum;
      });
  return problem;
}

template <int dim>
std::vector<unsigned> sides_of(const bool is_round, const bool is_periodic)
{
  std::vector<unsigned> sides;
  for (unsigned side = is_periodic ? 2 : 0; side < (is_round ? 1 : 2 * dim); ++side)
    sides.push_back(side);
  return sides;
}

template <int dim>
bool check_diffusion(const unsigned seed)
{
  SCOPED_TRACE(seed);
  Random random(seed + (std::uint64_t{1} << 43U));
  const bool is_round = seed % 6 == 4;
  const bool is_periodic = seed % 6 == 5;
  RandomBody<dim> body(random, is_round, is_periodic);
  Wave<dim> u;
  for (unsigned d = 0; d < dim; ++d)
    u.k[d] = is_periodic && d == 0 ? 2. * M_PI : random.between(-3., 3.);
  u.shift = random.between(0., 6.);
  u.slope = is_periodic ? random.between(-2., 2.) : 0.;
  u.contrast =
      is_round || is_periodic || random.chance(0.3) ? 1. : std::pow(10., random.between(-0.5, 3.));
  const std::vector<unsigned> sides = sides_of<dim>(is_round, is_periodic);
  const Diffusion<dim> problem = problem_of(u, random, sides);

  Quantity<dim> quantity;
  double exact = 0.;
  const unsigned kind = random.below(7);
  const unsigned d = random.below(dim);
  if (kind < 3)
  {
    // There is no proof on periodic faces, nor on loaded faces in 3D.
    Point<dim> x = body.draw_point(random);
    for (unsigned i = 0; i < dim; ++i)
      if ((x[i] == 0. || x[i] == 1.) &&
          ((is_periodic && i == 0) ||
           (dim == 3 && problem.neumann_ids.count(2 * i + (x[i] == 1. ? 1 : 0)) > 0)))
        x[i] = 0.5;
    quantity.weight = 1.;
    quantity.mean_over = Region<dim>::at(x);
    exact = u.value(x);
  }
  else if (kind < 6)
  {
    quantity.mean_over = body.draw_region(random, kind == 3, sides);
    if (kind == 3)
      quantity.weight = 1.;
    else
      (kind == 4 ? quantity.flux_weight : quantity.gradient_weight)[d] = 1.;
    const auto integrand = [&](const Point<dim> &x)
    { return kind == 3 ? u.value(x) : u.flux(x, d) / (kind == 4 ? 1. : u.coefficient(x)); };
    exact = body.mean(*quantity.mean_over, integrand, kind > 3);
  }
  else
    for (const unsigned side : sides)
      if (problem.neumann_ids.count(side) == 0 || random.chance(0.5))
      {
        quantity.flux_ids.insert(side);
        for (unsigned i = 0; i < dim; ++i)
          exact += body.integral(Region<dim>::of_faces({side}), [&](const Point<dim> &x)
                                 { return u.flux(x, i) * body.normal(side, x)[i]; });
      }
  const Solved<dim> solved(body.mesh, problem, body.choices, &quantity);
  return holds(GoalInterval<dim>().estimate(solved, problem, quantity, solved.dual_solution()),
               exact,
               std::array{"point", "point", "point", "value", "flux", "gradient", "inflow"}[kind]);
}

/// A standing wave in the unit cube, plus G x and a constant, in a body that a like wave heats.
/// With the phase 0, each side keeps its normal displacement and has no shear. With pi / 2, it
/// keeps the others and has no normal stress.
template <int dim>
struct HeatedWave
{
  /// The product of the cosines, with a sine in the directions of these bits.
  template <typename Location>
  auto mode(const Location &x, const unsigned sines) const
  {
    using std::cos, std::sin;
    auto product = 1. + 0. * x[0];
    for (unsigned d = 0; d < dim; ++d)
      product *= (sines >> d) % 2 == 1 ? sin(k[d] * x[d] + phase) : cos(k[d] * x[d] + phase);
    return product;
  }
  template <typename Location>
  auto value(const Location &x, const unsigned i) const
  {
    auto sum = amplitude[i] * mode(x, 1U << i) + offset[i];
    for (unsigned j = 0; j < dim; ++j)
      sum += slope[i][j] * x[j];
    return sum;
  }
  template <typename Location>
  auto strain(const Location &x, const unsigned i, const unsigned j) const
  {
    return (i == j ? 0.5 : -0.5) * (amplitude[i] * k[j] + amplitude[j] * k[i]) *
               mode(x, (1U << i) ^ (1U << j)) +
           0.5 * (slope[i][j] + slope[j][i]);
  }
  template <typename Location>
  auto stress(const Location &x, const unsigned i, const unsigned j) const
  {
    auto sum = 2. * mu * strain(x, i, j);
    if (i == j)
      sum += lambda * (amplitude * k * mode(x, 0) + trace(slope)) -
             beta() * (heat * mode(x, 0) + warmth);
    return sum;
  }
  template <typename Location>
  auto source(const Location &x, const unsigned i) const
  {
    return (mu * k.norm_square() * amplitude[i] +
            ((lambda + mu) * (amplitude * k) - beta() * heat) * k[i]) *
           mode(x, 1U << i);
  }
  double beta() const { return (is_thin ? 2. : 3.) * lambda + 2. * mu; }

  Tensor<1, dim> k, amplitude, offset;
  Tensor<2, dim> slope;
  double phase = 0., heat = 0., warmth = 0., mu = 1.;
  double lambda = 1.; ///< That of the plane, for a thin plate.
  bool is_thin = false;
};

/// A traced vector from a function of the place and the component.
template <int dim, typename Component>
VectorDatum<dim> traced_vector(const Component &component)
{
  return traced<dim>(
      [=](const auto &x)
      {
        Tensor<1, dim, decltype(component(x, 0U))> vector;
        for (unsigned i = 0; i < dim; ++i)
          vector[i] = component(x, i);
        return vector;
      });
}

template <int dim>
HeatedWave<dim> draw_wave(Random &random, const bool is_periodic)
{
  HeatedWave<dim> u;
  u.phase = random.chance(0.5) ? 0. : M_PI / 2.;
  u.is_thin = dim == 2 && random.chance(0.5);
  u.mu = std::pow(10., random.between(-1., 2.));
  u.lambda = u.mu * random.between(0., u.is_thin ? 1.9 : 10.);
  u.heat = random.chance(0.7) ? random.between(-2., 2.) : 0.;
  u.warmth = u.phase == 0. ? random.between(-1., 1.) : 0.;
  const double size = dim == 2 ? 1. : 0.2;
  for (unsigned d = 0; d < dim; ++d)
  {
    u.k[d] = is_periodic && d == 0 ? 2. * M_PI : M_PI;
    u.amplitude[d] = size * random.between(-1., 1.);
    u.offset[d] = random.between(-1., 1.);
    u.slope[d][d] = u.phase == 0. ? random.between(-1., 1.) : 0.;
  }
  return u;
}

template <int dim>
LinearElasticity<dim> problem_of(const HeatedWave<dim> &u, Random &random,
                                 const std::vector<unsigned> &sides, const bool is_periodic)
{
  LinearElasticity<dim> problem;
  problem.plane_stress = u.is_thin;
  problem.material = LameConstants<dim>{
      u.is_thin ? 2. * u.mu * u.lambda / (2. * u.mu - u.lambda) : u.lambda, u.mu};
  problem.mean_gradient[0][0] = is_periodic ? u.slope[0][0] : 0.;
  problem.thermal_strain =
      traced<dim>([=](const auto &x) { return u.heat * u.mode(x, 0) + u.warmth; });
  problem.source = traced_vector<dim>([=](const auto &x, unsigned i) { return u.source(x, i); });
  problem.dirichlet_value =
      traced_vector<dim>([=](const auto &x, unsigned i) { return u.value(x, i); });
  for (std::size_t s = 1; s < sides.size(); ++s)
    if (const unsigned side = sides[s]; random.chance(0.5))
      problem.neumann_ids.insert(side);
    else
      for (unsigned i = 0; i < dim; ++i)
        if ((i == side / 2) == (u.phase == 0.))
          problem.held_components[side][i] = u.offset[i] + u.slope[i][i] * (side % 2);
  set_neumann_value(problem, traced_vector<dim>(
                                 [=](const auto &x, const unsigned i)
                                 {
                                   auto sum = 0. * x[0];
                                   for (unsigned j = 0; j < dim; ++j)
                                     sum += u.stress(x, i, j) * x.normal[j];
                                   return sum;
                                 }));
  return problem;
}

template <int dim>
bool check_elasticity(const unsigned seed)
{
  SCOPED_TRACE(seed);
  Random random(seed + (std::uint64_t{1} << 44U));
  const bool is_round = dim == 2 && seed % 6 == 4;
  const bool is_periodic = seed % 6 == 5;
  RandomBody<dim> body(random, is_round, is_periodic);
  const HeatedWave<dim> u = draw_wave<dim>(random, is_periodic);
  const std::vector<unsigned> sides = sides_of<dim>(is_round, is_periodic);
  const LinearElasticity<dim> problem = problem_of(u, random, sides, is_periodic);

  ElasticQuantity<dim> quantity;
  double exact = 0.;
  const unsigned kind = random.below(4);
  const unsigned i = random.below(dim);
  const unsigned j = random.below(dim);
  if (kind < 3)
  {
    std::vector<unsigned> whole_sides(problem.neumann_ids.begin(), problem.neumann_ids.end());
    whole_sides.push_back(sides[0]);
    quantity.mean_over = body.draw_region(random, kind == 0, whole_sides);
    if (kind == 0)
      quantity.weight = Point<dim>::unit_vector(i);
    else
      (kind == 1 ? quantity.strain_weight : quantity.stress_weight)[i][j] = i == j ? 1. : 0.5;
    const auto integrand = [&](const Point<dim> &x) {
      return kind == 0 ? u.value(x, i) : kind == 1 ? u.strain(x, i, j) : u.stress(x, i, j);
    };
    exact = body.mean(*quantity.mean_over, integrand, kind > 0);
  }
  else
    for (const unsigned side : sides)
      if (problem.neumann_ids.count(side) == 0 || random.chance(0.5))
      {
        quantity.flux_ids.insert(side);
        quantity.direction = Point<dim>::unit_vector(i);
        for (unsigned d = 0; d < dim; ++d)
          exact += body.integral(Region<dim>::of_faces({side}), [&](const Point<dim> &x)
                                 { return u.stress(x, i, d) * body.normal(side, x)[d]; });
      }
  const SolvedSolid<dim> solved(body.mesh, problem, body.choices, &quantity);
  return holds(
      GoalInterval<dim>().estimate(solved, problem, quantity, solved.solver.dual_solution()), exact,
      std::array{"displacement", "strain", "stress", "force"}[kind]);
}

TEST_2D_3D(MeanEnclosure, Diffusion)
{
  check_guaranteed_cases(dim, 100, check_diffusion<dim>);
}

TEST_2D_3D(MeanEnclosure, Elasticity)
{
  check_guaranteed_cases(dim, 60, check_elasticity<dim>);
}
} // namespace
} // namespace hypercircle::testing::mean_enclosure
