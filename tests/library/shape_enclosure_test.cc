// The bounds and the interval hold on the true shape of random round domains. The boundary data are
// right on that shape only.

#include "support/as_flux_problem.h"
#include "support/cases.h"
#include "support/dimensions.h"
#include "support/elastic_scenario.h"
#include "support/round_domain.h"

#include <hypercircle/hypercircle.h>

namespace hypercircle::testing::shape_enclosure
{
namespace
{
using dealii::Tensor;

/// A formula, which the operators join to others.
struct Text
{
  Text(std::string text) : text(std::move(text)) {}
  Text(const char *text) : text(text) {}
  Text(const double number)
  {
    std::ostringstream digits;
    digits.precision(17);
    digits << number;
    text = digits.str();
  }

  std::string text;
};

Text operator+(const Text &a, const Text &b)
{
  return a.text + " + (" + b.text + ")";
}

Text operator*(const Text &a, const Text &b)
{
  return "(" + a.text + ") * (" + b.text + ")";
}

/// sin(k . (x - centre) + phase), with about one period across the domain.
template <int dim>
struct Wave
{
  Wave(Random &random, const RoundDomain<dim> &domain)
      : centre(domain.centre), phase(random.between(0., 6.))
  {
    Text sum = phase;
    for (unsigned d = 0; d < dim; ++d)
    {
      k[d] = random.between(-2., 2.) / domain.radius;
      sum = sum + Text(k[d]) * Text(std::array{"x - cx", "y - cy", "z - cz"}[d]);
    }
    sine = "sin(" + sum.text + ")";
    cosine = "cos(" + sum.text + ")";
  }

  double angle(const dealii::Point<dim> &x) const { return k * (x - centre) + phase; }

  dealii::Point<dim> centre;
  double phase;
  Tensor<1, dim> k;
  Text sine = 0., cosine = 0.;
};

/// What all kinds of case draw first.
template <int dim>
struct Case
{
  /// A solid of hexahedra is a thin ring, whose cells need few steps.
  Case(const unsigned seed, const bool is_elastic, MPI_Comm communicator)
      : random(seed), has_simplices(random.chance(0.4)),
        domain(random, {has_simplices, dim == 3 && is_elastic && !has_simplices}, communicator),
        wave(random, domain), has_formulas(random.chance(0.7))
  {
    discretization.degree = 1 + random.below(has_simplices || dim == 3 ? 2 : is_elastic ? 3 : 4);
    discretization.mapping_degree = random.chance(0.5) ? 1 : std::max(discretization.degree, 2U);
    discretization.solver_tolerance = random.chance(0.1) ? 1e-2 : 1e-12;
    label = std::to_string(dim) + "D seed " + std::to_string(seed) + ": " + domain.description +
            ", degree " + std::to_string(discretization.degree) + ", mapping " +
            std::to_string(discretization.mapping_degree) + (has_formulas ? "" : ", callables") +
            (is_elastic ? ", elastic" : "");

    const std::array<std::string, dim> of_shape = domain.normal_text();
    const bool asks_for_normal = random.chance(0.3);
    for (unsigned d = 0; d < dim; ++d)
      normal.emplace_back(asks_for_normal ? std::array{"nx", "ny", "nz"}[d] : of_shape[d]);
    off_shape = Text(random.between(-20., 20.)) * domain.level_text();
  }

  ScalarField<dim> scalar(const Text &text) const
  {
    Formula<dim> formula(text.text, domain.constants);
    if (has_formulas)
      return formula;
    return resolved(
        [formula](const Location<dim> &x)
        {
          double value = 0.;
          formula.evaluate(x, &value);
          return value;
        },
        domain.radius);
  }

  VectorDatum<dim> vector(const std::function<Text(unsigned)> &component) const
  {
    std::string text;
    for (unsigned d = 0; d < dim; ++d)
      text += (d == 0 ? "" : ";") + component(d).text;
    Formula<dim> formula(text, domain.constants);
    if (has_formulas)
      return formula;
    return resolved(
        [formula](const Location<dim> &x)
        {
          Tensor<1, dim> value;
          formula.evaluate(x, &value[0]);
          return value;
        },
        domain.radius);
  }

  /// Some of the boundary ids. If @p leaves_one, not all.
  std::set<dealii::types::boundary_id> draw_ids(const bool leaves_one)
  {
    std::set<dealii::types::boundary_id> ids;
    for (const auto id : domain.boundary_ids())
      if (random.chance(0.5))
        ids.insert(id);
    if (leaves_one && ids == domain.boundary_ids())
      ids.erase(ids.begin());
    return ids;
  }

  /// The faces with a Dirichlet condition, if none of them touches another.
  std::set<dealii::types::boundary_id>
  flux_ids(const std::set<dealii::types::boundary_id> &neumann_ids)
  {
    std::set<dealii::types::boundary_id> ids;
    for (const auto id : domain.boundary_ids())
      if (neumann_ids.count(id) == 0 && (ids.empty() || domain.is_cylinder))
        ids.insert(id);
    return random.chance(0.5) ? ids : decltype(ids)();
  }

  Random random;
  const bool has_simplices;
  RoundDomain<dim> domain;
  const Wave<dim> wave;
  const bool has_formulas;
  models::Discretization discretization;
  std::string label;
  std::vector<Text> normal;
  Text off_shape = 0.; ///< It vanishes on the true boundary.
};

/// Checks a result against the true error or value. A cell that is too coarse may cost the
/// guarantee.
template <int dim>
void check(const Estimate<dim> &estimate, const double truth, const std::string &label)
{
  const double miss = estimate.interval ? std::abs(truth - estimate.interval->midpoint()) : truth;
  if (std::getenv("HYPERCIRCLE_TEST_LOG") != nullptr)
    std::printf("%s | kind %d guaranteed %d ratio %.4g geometry %.2g | %s | %s\n", label.c_str(),
                static_cast<int>(estimate.kind), estimate.guaranteed, estimate.value / miss,
                estimate.geometry / estimate.value,
                ::testing::PrintToString(estimate.terms).c_str(), estimate.reason.c_str());
  if (!estimate.guaranteed)
    EXPECT_TRUE(estimate.too_coarse) << estimate.reason;
  else if (estimate.kind == Kind::lower_bound)
    EXPECT_LE(estimate.value, miss);
  else
    EXPECT_GE(estimate.value, miss) << ::testing::PrintToString(estimate.terms);
}

/**
 * u = offset + w / a, where w is the wave. With an interface, a jumps there and w is the wave times
 * (r^2 - Rm^2) / R^2, so that u and its flux are continuous. Otherwise a tensor may multiply a.
 */
template <int dim>
void check_diffusion(const unsigned seed, MPI_Comm communicator)
{
  Case<dim> c(seed, false, communicator);
  SCOPED_TRACE(c.label);
  Random &random = c.random;
  const RoundDomain<dim> &domain = c.domain;
  const Wave<dim> &wave = c.wave;
  const double area = domain.radius * domain.radius;
  const bool has_interface = domain.interface_radius > 0.;
  const std::array<double, 2> a = {std::pow(10., random.between(-2., 2.)),
                                   std::pow(10., random.between(-2., 2.))};
  const double offset = random.chance(0.3) ? 50. / a[0] : 0.;
  Tensor<2, dim> tensor = dealii::unit_symmetric_tensor<dim>();
  const bool has_tensor = !has_interface && random.chance(0.3);
  tensor[0][0] = has_tensor ? 10. : 1.;
  tensor[0][1] = tensor[1][0] = has_tensor ? 2. : 0.;

  const auto factor = [&](const Location<dim> &x)
  {
    return has_interface
               ? (domain.ray(x).norm_square() - std::pow(domain.interface_radius, 2)) / area
               : 1.;
  };
  const auto value = [&](const Location<dim> &x)
  { return offset + factor(x) * std::sin(wave.angle(x)) / a.at(x.material); };
  const auto gradient = [&](const Location<dim> &x)
  {
    return (factor(x) * std::cos(wave.angle(x)) * wave.k +
            (has_interface ? 2. / area : 0.) * std::sin(wave.angle(x)) * domain.ray(x)) /
           a.at(x.material);
  };

  Text level = "-Rm^2";
  Text along_k = 0.;
  for (unsigned d = 0; d < dim; ++d)
  {
    level = level + Text(domain.ray_text()[d] + "^2");
    along_k = along_k + Text(wave.k[d]) * domain.ray_text()[d];
  }
  const Text of_level = has_interface ? level * (1. / area) : 1.;
  const Text coefficient = "if(material == 0, " + Text(a[0]).text + ", " + Text(a[1]).text + ")";
  const auto solution = [&](const std::string &is_inside)
  {
    return Text(offset) +
           Text("1 / if(" + is_inside + ", " + Text(a[0]).text + ", " + Text(a[1]).text + ")") *
               of_level * wave.sine;
  };
  const Text u = solution("material == 0");
  Text flux = 0.;
  for (unsigned d = 0; d < dim; ++d)
    flux = flux +
           c.normal[d] * (Text((tensor * wave.k)[d]) * of_level * wave.cosine +
                          Text(has_interface ? 2. / area : 0.) * wave.sine * domain.ray_text()[d]);
  Text source = Text(wave.k * tensor * wave.k) * of_level * wave.sine;
  if (has_interface)
    source = source + Text(-4. / area) * along_k * wave.cosine +
             Text(-2. * (domain.is_cylinder ? 2 : dim) / area) * wave.sine;

  Diffusion<dim> problem;
  if (has_tensor)
    problem.coefficient = dealii::SymmetricTensor<2, dim>(a[0] * tensor);
  else
    problem.coefficient = c.scalar(coefficient);
  const Text reaction =
      random.chance(0.3)
          ? Text(a[0] * std::pow(10., random.between(-1., 3.)) / area) * (Text(1.5) + wave.cosine)
          : 0.;
  problem.neumann_ids = c.draw_ids(false);
  const bool is_fixed = problem.neumann_ids != domain.boundary_ids() || reaction.text != "0";
  const double alpha = !problem.neumann_ids.empty() && (!is_fixed || random.chance(0.5))
                           ? a[0] * std::pow(10., random.between(-2., 2.)) / domain.radius
                           : 0.;
  problem.reaction = reaction.text == "0" ? ScalarField<dim>(0.) : c.scalar(reaction);
  problem.robin_coefficient = alpha;
  // Some cases have no interval: a discontinuous element, a convection, or the equation as a
  // FluxProblem.
  const unsigned variant = random.below(10);
  if (variant == 0)
    c.discretization.family = models::Family::discontinuous;
  if (variant == 1 && !has_interface && problem.neumann_ids.empty())
  {
    problem.convection = a[0] * wave.k;
    source = source + Text(wave.k * wave.k) * wave.cosine;
  }
  problem.source = c.scalar(source + reaction * u);
  // In 3D a value that switches with the material is not shown to be continuous.
  const Text on_boundary = dim == 2 ? u : solution(has_interface ? level.text + " < 0" : "1");
  problem.dirichlet_value = c.scalar(on_boundary + Text(1. / a[0]) * c.off_shape);
  set_neumann_value(problem,
                    c.scalar(flux + Text(alpha) * u + Text(1. / domain.radius) * c.off_shape));

  Quantity<dim> quantity;
  quantity.weight = c.scalar(Text(1. / area) * (Text(2.) + wave.cosine));
  quantity.boundary_weight = problem.neumann_ids.empty() ? 0. : 1. / domain.radius;
  quantity.flux_ids = c.flux_ids(problem.neumann_ids);

  const Solved<dim> solved(*domain.mesh, problem, c.discretization,
                           variant < 3 ? nullptr : &quantity);
  const double error = energy_error<dim>(solved, problem, value, gradient);
  const auto check_bounds = [&](const auto &equation)
  {
    check(EquilibratedFlux<dim>().estimate(solved, equation), error, c.label);
    if (variant != 1)
      check(LowerBound<dim>().estimate(solved, equation), error, c.label);
  };
  if (variant == 2)
    check_bounds(vouched(as_flux_problem(problem)));
  else
    check_bounds(problem);
  if (variant < 3)
    return;
  const double exact =
      domain.integral([&](const Location<dim> &x)
                      { return (2. + std::cos(wave.angle(x))) / area * value(x); }) +
      domain.boundary_integral(problem.neumann_ids, value) / domain.radius +
      domain.boundary_integral(quantity.flux_ids, [&](const Location<dim> &x)
                               { return a.at(x.material) * (x.normal * tensor * gradient(x)); });
  check(GoalInterval<dim>().estimate(solved, problem, quantity, solved.dual_solution()), exact,
        c.label);
}

/// u is an amplitude times the wave, plus a rigid rotation that may be a thousand times the strain.
template <int dim>
void check_elasticity(const unsigned seed, MPI_Comm communicator)
{
  Case<dim> c(seed + 1000000, true, communicator);
  SCOPED_TRACE(c.label);
  Random &random = c.random;
  const RoundDomain<dim> &domain = c.domain;
  const Wave<dim> &wave = c.wave;
  const double mu = std::pow(10., random.between(0., 6.));
  const double lambda = mu * std::array{0., 1.5, 1.5, 20.}[random.below(4)];
  Tensor<1, dim> amplitude;
  for (unsigned d = 0; d < dim; ++d)
    amplitude[d] = domain.radius * random.between(-1., 1.);
  Tensor<2, dim> rotation;
  rotation[1][0] = -(rotation[0][1] = std::array{0., 10., 1000.}[random.below(3)]);

  const auto stress = [&](const Tensor<2, dim> &gradient)
  {
    return Tensor<2, dim>(2. * mu * symmetrize(gradient) +
                          lambda * trace(gradient) * dealii::unit_symmetric_tensor<dim>());
  };
  const auto value = [&](const Location<dim> &x)
  { return std::sin(wave.angle(x)) * amplitude + rotation * (x - domain.centre); };
  const Tensor<2, dim> of_cosine = stress(outer_product(amplitude, wave.k));

  LinearElasticity<dim> problem;
  problem.material = LameConstants<dim>{lambda, mu};
  problem.neumann_ids = c.draw_ids(true);
  problem.source =
      c.vector([&](const unsigned d) { return Text((of_cosine * wave.k)[d]) * wave.sine; });
  problem.dirichlet_value = c.vector(
      [&](const unsigned d)
      {
        return Text(amplitude[d]) * wave.sine + Text(rotation[d][0]) * "x - cx" +
               Text(rotation[d][1]) * "y - cy" + Text(0.1 * domain.radius) * c.off_shape;
      });
  set_neumann_value(problem, c.vector(
                                 [&](const unsigned d)
                                 {
                                   Text traction = Text(0.1 * mu) * c.off_shape;
                                   for (unsigned j = 0; j < dim; ++j)
                                     traction = traction +
                                                Text(of_cosine[d][j]) * wave.cosine * c.normal[j];
                                   return traction;
                                 }));

  ElasticQuantity<dim> quantity;
  quantity.weight =
      c.vector([&](const unsigned d) { return d == 0 ? Text(2.) + wave.cosine : 1.; });
  quantity.flux_ids = c.flux_ids(problem.neumann_ids);
  quantity.direction[1] = domain.radius * domain.radius / mu;

  const SolvedSolid<dim> solved(*domain.mesh, problem, c.discretization, &quantity);
  const double error = std::sqrt(integrate_on_true_cells<dim>(
      solved,
      [&](const TruePoint<dim> &point)
      {
        Tensor<2, dim> difference =
            std::cos(wave.angle(point.x)) * outer_product(amplitude, wave.k) + rotation;
        for (unsigned d = 0; d < dim; ++d)
          difference[d] -= point.gradients[d];
        return scalar_product(stress(difference), difference);
      }));
  check(EquilibratedFlux<dim>().estimate(solved, problem), error, c.label);
  check(LowerBound<dim>().estimate(solved, problem), error, c.label);
  const double exact =
      domain.integral([&](const Location<dim> &x) { return quantity.weight(x) * value(x); }) +
      domain.boundary_integral(
          quantity.flux_ids, [&](const Location<dim> &x)
          { return std::cos(wave.angle(x)) * (quantity.direction * of_cosine * x.normal); });
  check(GoalInterval<dim>().estimate(solved, problem, quantity, solved.solver.dual_solution()),
        exact, c.label);
}

TEST_2D_3D(ShapeEnclosure, Diffusion)
{
  check_cases(dim, 80, [](const unsigned seed) { check_diffusion<dim>(seed, MPI_COMM_SELF); });
}

TEST_2D_3D(ShapeEnclosure, Elasticity)
{
  check_cases(dim, 20, [](const unsigned seed) { check_elasticity<dim>(seed, MPI_COMM_SELF); });
}

TEST(Ranks, EncloseTheErrorOnTheTrueShape)
{
  for (unsigned seed = 0; seed < 8; ++seed)
    check_diffusion<2>(seed, MPI_COMM_WORLD);
  check_elasticity<2>(0, MPI_COMM_WORLD);
}
} // namespace
} // namespace hypercircle::testing::shape_enclosure
