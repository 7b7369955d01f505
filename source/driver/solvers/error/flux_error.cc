// The true error of a Law.

#include "driver/solvers/error/true_error.h"

#include "driver/solvers/error/error_integral.h"
#include "equations/diffusion/input.h"
#include "integration/points/states.h"

namespace hypercircle::models
{
using namespace internal;

namespace
{
/// The squared distance of the flux from that of another state, which a callable makes of its own.
template <int dim>
class FluxDistance
{
public:
  /// Returns false if the other flux is zero.
  using Change =
      std::function<bool(State<dim> &, MappedPoints &, unsigned q, unsigned lane, double box_size)>;

  FluxDistance(const Elements<dim> &elements, const FluxProblem<dim> &problem)
      : records(true_cells(elements)), mesh(*records),
        u(interpolate_field(elements, mesh, elements.list[0].fe->n_components())),
        dof_handler(elements.solution.dof_handler), problem(problem)
  {
  }

  double operator()(const Change &change, const double accuracy, const double noise = 0.,
                    const std::vector<Datum> &data = {}) const
  {
    const auto make_integrand = [&](const Rule &rule) -> ErrorIntegrand
    {
      const auto states = std::make_shared<States<dim>>(mesh, dof_handler, u, rule);
      return [this, &change, states](const Batch &batch, const double box_size)
      {
        states->read(batch);
        Lanes sum = 0.;
        for (unsigned l = 0; l < batch.size; ++l)
          for (unsigned q = 0; q < states->size(); ++q)
            sum[l] += states->rule.weights[q] * states->determinant(q)[l] *
                      at_point(*states, q, l, change, box_size);
        return sum;
      };
    };
    return integrate_error(mesh, make_integrand, accuracy, noise, data);
  }

private:
  double at_point(States<dim> &states, const unsigned q, const unsigned l, const Change &change,
                  const double box_size) const
  {
    std::array<double, 9> own{};
    std::array<double, 9> other{};
    std::array<double, 81> weight{};
    State<dim> &state = states(q, l);
    problem.flux.evaluate(state, own.data());
    problem.weight.evaluate(state, weight.data());
    if (change(state, states, q, l, box_size))
      problem.flux.evaluate(state, other.data());
    const unsigned m = n_entries(problem.flux.shape(), dim);
    double sum = 0.;
    for (unsigned i = 0; i < m; ++i)
      if (problem.weight.shape() == TensorShape::scalar)
        sum += weight[0] * std::pow(own[i] - other[i], 2);
      else
        for (unsigned j = 0; j < m; ++j)
          sum += (own[i] - other[i]) * weight[i * m + j] * (own[j] - other[j]);
    return std::max(sum, 0.);
  }

  const std::shared_ptr<const Mesh> records;
  const Mesh &mesh;
  const FEField u;
  const dealii::DoFHandler<dim> &dof_handler;
  const FluxProblem<dim> &problem;
};
} // namespace

template <int dim>
Measures measure(const Solution<dim> &solution, const Law<dim> &law,
                 const ExactSolution<dim> &exact)
{
  const FluxProblem<dim> problem = law.flux_problem();
  const FluxDistance<dim> distance(Elements<dim>(solution), problem);
  Measures result;
  result.energy = result.gradient_energy = distance([](auto &&...) { return false; }, 1e3);

  // A change of the nodal values by a hundred million rounding errors is still linear.
  const auto disturb = [](State<dim> &state, MappedPoints &points, unsigned /*q*/, const unsigned l,
                          double /*box_size*/)
  {
    const double size = points.mesh.diameter(points.batch.cells[l]);
    for (unsigned c = 0; c < state.values.size(); ++c)
      for (unsigned d = 0; d < dim; ++d)
        state.gradients[c][d] +=
            1e-8 * (std::abs(state.values[c]) / size + state.gradients[c].norm());
    return true;
  };
  result.rounding =
      1e8 * std::numeric_limits<double>::epsilon() * std::sqrt(distance(disturb, 1e3));
  if (!exact.is_known())
    return result;

  std::vector<Datum> values;
  values.reserve(exact.values.size());
  for (const ScalarField<dim> &component : exact.values)
    values.push_back(extract_datum("exact solution", component));
  const auto make_exact = [&](State<dim> &state, MappedPoints &points, const unsigned q,
                              const unsigned l, const double box_size)
  {
    for (unsigned c = 0; c < law.n_rows(); ++c)
    {
      const Coordinates slopes = exact.gradient.empty()
                                     ? reference_gradient(values[c], points, q, l, box_size)
                                     : Coordinates{};
      for (unsigned d = 0; d < dim; ++d)
      {
        state.gradients[c][d] = exact.gradient.empty() ? 0. : exact.gradient[c * dim + d](state);
        for (unsigned i = 0; i < dim; ++i)
          state.gradients[c][d] += slopes[i] * points.inverse_jacobian(q)[i][d][l];
      }
    }
    if (law.has_pressure())
      state.values[dim] = exact.values[dim](state);
    return true;
  };
  std::vector<Datum> all = values;
  for (const ScalarField<dim> &component : exact.gradient)
    all.push_back(extract_datum("exact gradient", component));
  result.error = std::sqrt(
      distance(make_exact, 2e-4, (exact.gradient.empty() ? 1e4 : 10.) * result.rounding, all));
  return result;
}

template Measures measure(const Solution<2> &, const Law<2> &, const ExactSolution<2> &);
template Measures measure(const Solution<3> &, const Law<3> &, const ExactSolution<3> &);
} // namespace hypercircle::models
