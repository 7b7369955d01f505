#include "support/elastic_scenario.h"

#include "support/round_domain.h"

#include "core/compatibility.h"
#include "driver/solvers/discretization/assemblers.h"

namespace hypercircle::testing
{
using namespace dealii;

template <int dim>
ElasticScenario<dim>::ElasticScenario(const Recipe &recipe, MPI_Comm communicator)
    : scalar(recipe, communicator)
{
  Random random(recipe.seed + (std::uint64_t{1} << 43U));
  poisson_ratio = std::array{-0.4, 0., 0.3, 0.3, 0.3, 0.45, 0.499, 0.4999}[random.below(8)];
  problem.plane_stress = dim == 2 && random.chance(0.3);
  problem.neumann_ids = scalar.problem.neumann_ids;
  size = std::pow(10., random.between(-2., 11.));
  const bool is_periodic = recipe.domain == Domain::periodic_box;
  growth = recipe.variable_coefficient && !is_periodic ? random.between(-1., 1.) : 0.;
  lambda_over_mu = 2. * poisson_ratio / (1. - (problem.plane_stress ? 1. : 2.) * poisson_ratio);

  // The pressure has the size of the other stresses.
  for (unsigned i = 0; i < 2; ++i)
  {
    Wave &wave = waves.emplace_back(Wave{{}, {}, random.between(0., 6.)});
    for (unsigned d = 0; d < dim; ++d)
    {
      wave.k[d] = random.between(-3., 3.);
      wave.amplitude[d] = random.between(-1., 1.);
    }
    if (is_periodic)
      wave.k[dim - 1] = 2. * numbers::PI * i;
    wave.amplitude -= (1. - 1. / std::max(1., lambda_over_mu)) * (wave.amplitude * wave.k) /
                      wave.k.norm_square() * wave.k;
  }
  if (recipe.domain == Domain::box)
    turn_box(random);
  set_data(random);
}

template <int dim>
void ElasticScenario<dim>::turn_box(Random &random)
{
  const unsigned n_rollers = random.below(dim + 1);
  const bool has_dirichlet_side = random.chance(0.5);
  const bool has_opposite_roller = n_rollers == 1 && !has_dirichlet_side;
  const double length = BoundingBox<dim>(scalar.mesh.get_vertices()).side_length(0);
  if (n_rollers > 0)
  {
    scalar.set_boundary_ids(
        [&](const Point<dim> &x)
        {
          unsigned d = 0;
          while (d < n_rollers && x[d] > 1e-9)
            ++d;
          if (has_opposite_roller && x[0] > length - 1e-9)
            return 21;
          return d < n_rollers ? 20 : has_dirichlet_side && x[1] > 1. - 1e-9 ? 0 : 10;
        });
    problem.neumann_ids = {10};
    problem.roller_ids = {20};
    if (has_opposite_roller)
      problem.roller_ids.insert(21);
  }

  // The first two sides meet at 90 or 60 degrees.
  Tensor<2, dim> map = unit_symmetric_tensor<dim>();
  map[0][1] = n_rollers > 1 && random.chance(0.4) ? 1. / std::sqrt(3.) : 0.;
  for (unsigned d = 1; d < dim && random.chance(0.7); ++d)
  {
    Tensor<2, dim> turn = unit_symmetric_tensor<dim>();
    const double angle = random.between(0., 6.);
    turn[d][d] = turn[d - 1][d - 1] = std::cos(angle);
    turn[d - 1][d] = -(turn[d][d - 1] = std::sin(angle));
    map = turn * map;
  }
  // GridTools::transform() takes no hanging nodes on triangles.
  const std::vector<Point<dim>> vertices = scalar.mesh.get_vertices();
  for (const auto &cell : scalar.mesh.active_cell_iterators())
    for (const unsigned v : cell->vertex_indices())
      cell->vertex(v) = Point<dim>(map * vertices[cell->vertex_index(v)]);

  for (Wave &wave : waves)
    if (const Tensor<1, dim> n = invert(map)[0]; has_opposite_roller)
    {
      wave.k += (numbers::PI / length - wave.k * n) * n;
      if (lambda_over_mu > 1.)
        wave.amplitude -= (wave.amplitude * wave.k) / wave.k.norm_square() * wave.k;
    }
  for (std::size_t i = 0; i < waves.size(); ++i)
    for (unsigned d = 0; d < n_rollers; ++d)
    {
      const Tensor<1, dim> n = invert(map)[d] / invert(map)[d].norm();
      const Wave image = {waves[i].amplitude - 2. * (waves[i].amplitude * n) * n,
                          waves[i].k - 2. * (waves[i].k * n) * n, waves[i].phase};
      if (std::none_of(waves.begin(), waves.end(),
                       [&](const Wave &wave) { return (wave.k - image.k).norm() < 1e-9; }))
        waves.push_back(image);
    }
}

template <int dim>
void ElasticScenario<dim>::set_data(Random &random)
{
  const auto times_mu = [&](const double factor) -> ScalarField<dim>
  {
    if (growth == 0.)
      return factor * size;
    return Formula<dim>(dim == 2 ? "a * exp(b * (x^2 + y^2))" : "a * exp(b * (x^2 + y^2 + z^2))",
                        {{"a", factor * size}, {"b", growth}});
  };
  if (random.chance(0.5))
    problem.material =
        LameConstants<dim>{times_mu(2. * poisson_ratio / (1. - 2. * poisson_ratio)), times_mu(1.)};
  else
    problem.material = EngineeringConstants<dim>{times_mu(2. + 2. * poisson_ratio), poisson_ratio};

  problem.dirichlet_value = [this](const Location<dim> &x) { return value(x); };
  if (!problem.neumann_ids.empty() && random.chance(0.5))
    problem.pressure = [this](const Location<dim> &x) { return size * (1. + x[0]); };
  set_neumann_value(problem,
                    [this](const Location<dim> &x) {
                      return Tensor<1, dim>(stress(x, gradient(x)) * x.normal +
                                            problem.pressure(x) * x.normal);
                    });
  problem.source = [this](const Location<dim> &x)
  {
    Tensor<1, dim> force = -2. * growth * (stress(x, gradient(x)) * x);
    for (const auto &[amplitude, k, phase] : waves)
      force += std::sin(k * x + phase) * (stress(x, outer_product(amplitude, k)) * k);
    return force;
  };
  problem = vouched(problem);
}

template <int dim>
Tensor<1, dim> ElasticScenario<dim>::value(const Point<dim> &x) const
{
  Tensor<1, dim> sum;
  for (const auto &[amplitude, k, phase] : waves)
    sum += std::sin(k * x + phase) * amplitude;
  return sum;
}

template <int dim>
Tensor<2, dim> ElasticScenario<dim>::gradient(const Point<dim> &x) const
{
  Tensor<2, dim> sum;
  for (const auto &[amplitude, k, phase] : waves)
    sum += std::cos(k * x + phase) * outer_product(amplitude, k);
  return sum;
}

template <int dim>
SymmetricTensor<2, dim> ElasticScenario<dim>::stress(const Point<dim> &x,
                                                     const Tensor<2, dim> &of_gradient) const
{
  return mu(x) * (2. * symmetrize(of_gradient) +
                  lambda_over_mu * trace(of_gradient) * unit_symmetric_tensor<dim>());
}

template <int dim>
double ElasticScenario<dim>::error(const Solution<dim> &solution) const
{
  const auto density = [&](const TruePoint<dim> &point)
  {
    Tensor<2, dim> difference = gradient(point.x);
    for (unsigned d = 0; d < dim; ++d)
      difference[d] -= point.gradients[d];
    return stress(point.x, difference) * symmetrize(difference);
  };
  return std::sqrt(integrate_on_true_cells<dim>(solution, density));
}

template <int dim>
double ElasticScenario<dim>::exact(const ElasticQuantity<dim> &quantity)
{
  scalar.problem.neumann_ids = quantity.flux_ids;
  const double reaction =
      scalar.exact({0., [&](const Location<dim> &x)
                    { return quantity.direction * (stress(x, gradient(x)) * x.normal); }},
                   1.);
  scalar.problem.neumann_ids = problem.neumann_ids;
  const auto work = [&](const VectorDatum<dim> &weight)
  { return [&](const Location<dim> &x) { return weight(x) * value(x); }; };
  return reaction + scalar.exact({work(quantity.weight), work(quantity.boundary_weight)}, 1.);
}

template class ElasticScenario<2>;
template class ElasticScenario<3>;
} // namespace hypercircle::testing
