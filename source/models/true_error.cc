#include "models/true_error.h"

#include "models/error_integral.h"
#include "patch/extraction.h"
#include "patch/ladder.h"

#include <numeric>

namespace hypercircle::models
{
using namespace internal;

namespace
{
Lanes energy_error_squared(CellValues &values, const std::optional<Datum> &value,
                           const std::vector<Datum> &gradient, const double box_size)
{
  const unsigned dim = values.mesh.dim;
  const unsigned n = values.size();
  LaneVector difference(std::size_t{dim} * n);
  values.solution_gradients(difference.data());
  for (unsigned l = 0; l < values.batch.size; ++l)
    for (unsigned q = 0; q < n; ++q)
    {
      Coordinates exact =
          gradient.empty() ? reference_gradient(*value, values, q, l, box_size) : Coordinates{};
      for (unsigned i = 0; i < gradient.size(); ++i)
      {
        const double component = evaluate(gradient[i], values.site(q, l));
        for (unsigned d = 0; d < dim; ++d)
          exact[d] += component * values.jacobian(q)[i][d][l];
      }
      for (unsigned d = 0; d < dim; ++d)
        difference[d * n + q][l] -= exact[d];
    }
  Lanes sum = values.gradient_norm_squared(difference.data());
  if (values.reaction().empty() || !value)
    return sum;
  values.solution_values(difference.data());
  for (unsigned l = 0; l < values.batch.size; ++l)
    for (unsigned q = 0; q < n; ++q)
      sum[l] += values.rule.weights[q] * values.reaction()[q][l] *
                std::pow(difference[q][l] - evaluate(*value, values.site(q, l)), 2);
  return sum;
}

std::vector<double> solution_energies(const Mesh &mesh, const Problem &problem)
{
  std::vector<double> result(mesh.n_owned);
  Ladder(mesh, 2, !problem.constant_coefficient || !problem.reaction.constant)
      .climb(
          [&](const Rung &rung, const Indices &cells)
          {
            CellValues values(mesh, problem, Rule::gauss(mesh.kind, rung.n_points));
            Indices unsettled;
            for_each_batch(cells,
                           [&](const Batch &batch)
                           {
                             values.reinit(batch);
                             scatter(batch, values.solution_energy(), result);
                             rung.note_unresolved(values, unsettled);
                           });
            return unsettled;
          });
  return result;
}

double rounding_norm(const Mesh &mesh, const Problem &problem)
{
  std::vector<double> squares(mesh.n_owned);
  Ladder(mesh, 0, false)
      .visit(
          [&](const Rung &, const Indices &cells)
          {
            CellValues values(mesh, problem, Rule::gauss(mesh.kind, 2));
            LaneVector nodes(mesh.solution.width(cells[0]));
            for_each_batch(cells,
                           [&](const Batch &batch)
                           {
                             values.reinit(batch);
                             mesh.solution.gather(batch, nodes.data());
                             const Lanes size = norm(nodes.data(), nodes.size());
                             for (unsigned l = 0; l < batch.size; ++l)
                               squares[batch.cells[l]] = std::pow(size[l] * values.unit_norm(l), 2);
                           });
          });
  return std::numeric_limits<double>::epsilon() *
         std::sqrt(mesh.ranks.sum(std::accumulate(squares.begin(), squares.end(), 0.)));
}
} // namespace

template <int dim>
Measures measure(const Solution<dim> &solution, const Diffusion<dim> &problem,
                 const ExactSolution<dim> &exact, const double work)
{
  const Mesh mesh = extract_mesh(solution, problem, Takes::any_element);
  const Problem data = extract_problem(problem);
  const std::vector<double> parts = solution_energies(mesh, data);

  Measures result;
  result.energy =
      mesh.ranks.sum(static_cast<double>(std::accumulate(parts.begin(), parts.end(), 0.L)));
  result.rounding = rounding_norm(mesh, data);

  if (!exact.values.empty() || !exact.gradient.empty())
  {
    std::optional<Datum> value;
    if (!exact.values.empty())
      value = extract_datum("exact solution", exact.values[0]);
    std::vector<Datum> gradient;
    for (const ScalarField<dim> &component : exact.gradient)
      gradient.push_back(extract_datum("exact gradient", component));
    const auto make_integrand = [&](const Rule &rule, unsigned /*degree*/) -> ErrorIntegrand
    {
      return [&, values = std::make_shared<CellValues>(mesh, data, rule)](const Batch &batch,
                                                                          const double box_size)
      {
        values->reinit(batch);
        return energy_error_squared(*values, value, gradient, box_size);
      };
    };
    // Differences of the value carry a thousand rounding errors.
    result.error = std::sqrt(integrate_error(mesh, make_integrand, 2e-6,
                                             (gradient.empty() ? 1e4 : 10.) * result.rounding));
  }
  else if (exact.energy && *exact.energy - 2. * work + result.energy >= 0.)
    result.error = std::sqrt(*exact.energy - 2. * work + result.energy);
  return result;
}

template Measures measure(const Solution<2> &, const Diffusion<2> &, const ExactSolution<2> &,
                          double);
template Measures measure(const Solution<3> &, const Diffusion<3> &, const ExactSolution<3> &,
                          double);
} // namespace hypercircle::models
