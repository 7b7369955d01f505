#include "models/true_error.h"

#include "integration/cell_rules.h"
#include "integration/neumann_data.h"
#include "models/error_integral.h"
#include "patch/extraction.h"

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
  CellRules(mesh, problem, 2, {}, CellRules::Purpose::norm)
      .visit(
          [&](const CellRule &rule, const Indices &cells)
          {
            CellValues values = rule.values(mesh, problem);
            for_each_batch(cells,
                           [&](const Batch &batch)
                           {
                             values.reinit(batch);
                             scatter(batch, values.solution_energy(), result);
                           });
          });
  return result;
}

/// (f, u_h) + (g, u_h).
double solution_work(const Mesh &mesh, Problem problem)
{
  problem.reaction = Datum::number("reaction", 0.);
  problem.coefficient = Datum::number("coefficient", 1.);
  problem.constant_coefficient = true;
  const NeumannData neumann(mesh, problem.neumann_value, mesh.degree);
  std::vector<double> parts(mesh.n_owned);
  CellRules(mesh, problem, 2, {}, CellRules::Purpose::work)
      .visit(
          [&](const CellRule &rule, const Indices &cells)
          {
            CellValues values = rule.values(mesh, problem);
            std::vector<TensorProduct> on_faces;
            for (unsigned face = 0; face < mesh.kind.n_faces() && mesh.has_neumann_face; ++face)
              on_faces.push_back(mesh.solution_space(cells[0]).face_moments(face, mesh.degree));
            LaneVector load(std::max(values.size(), neumann.n_modes));
            LaneVector solution(load.size());
            LaneVector nodes(mesh.solution.width(cells[0]));
            const Indices modes = index_range(0, neumann.n_modes);
            for_each_batch(cells,
                           [&](const Batch &batch)
                           {
                             values.reinit(batch, false);
                             values.load(load.data());
                             values.solution_values(solution.data());
                             Lanes sum = values.integrate(load.data(), solution.data());
                             mesh.solution.gather(batch, nodes.data());
                             for (unsigned face = 0; face < on_faces.size(); ++face)
                             {
                               neumann.gather(batch, face, modes, load.data());
                               on_faces[face].apply(nodes.data(), solution.data());
                               sum += dot(load.data(), solution.data(), neumann.n_modes);
                             }
                             scatter(batch, sum, parts);
                           });
          });
  return mesh.ranks.sum(static_cast<double>(std::accumulate(parts.begin(), parts.end(), 0.L)));
}

double rounding_norm(const Mesh &mesh, const Problem &problem)
{
  std::vector<double> squares(mesh.n_owned);
  for_each_degree(mesh, 0,
                  [&](const CellRule &, const Indices &cells)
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
                                       squares[batch.cells[l]] =
                                           std::pow(size[l] * values.unit_norm(l), 2);
                                   });
                  });
  return std::numeric_limits<double>::epsilon() *
         std::sqrt(mesh.ranks.sum(std::accumulate(squares.begin(), squares.end(), 0.)));
}

/// With u_h, and all the data that are in proportion to it, times a factor.
template <int dim>
Measures measure_scaled(const Mesh &mesh, const Diffusion<dim> &problem,
                        const ExactSolution<dim> &exact, const double factor)
{
  const Problem data = extract_problem(problem, {1., 1. / factor});
  const std::vector<double> parts = solution_energies(mesh, data);

  Measures result;
  result.energy =
      mesh.ranks.sum(static_cast<double>(std::accumulate(parts.begin(), parts.end(), 0.L)));
  result.rounding = rounding_norm(mesh, data);

  if (!exact.values.empty() || !exact.gradient.empty())
  {
    std::optional<Datum> value;
    if (!exact.values.empty())
      value = extract_datum("exact solution", exact.values[0], factor);
    std::vector<Datum> gradient;
    gradient.reserve(exact.gradient.size());
    for (const ScalarField<dim> &component : exact.gradient)
      gradient.push_back(extract_datum("exact gradient", component, factor));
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
  else if (exact.energy)
    if (const double squared =
            *exact.energy * factor * factor - 2. * solution_work(mesh, data) + result.energy;
        squared >= 0.)
      result.error = std::sqrt(squared);
  return result;
}
} // namespace

template <int dim>
Measures measure(const Solution<dim> &solution, const Diffusion<dim> &problem,
                 const ExactSolution<dim> &exact)
{
  Mesh mesh = extract_mesh(solution, problem, Takes::any_element);
  if (mesh.largest_value < 1e100)
    if (const Measures result = measure_scaled(mesh, problem, exact, 1.);
        mesh.largest_value > 1e-100 || mesh.largest_value < 1e-300 || result.error > 1e-100)
      return result;

  const double factor = std::ldexp(1., -std::ilogb(mesh.largest_value));
  mesh.solution.update(factor, 0., mesh.solution);
  mesh.flux.update(factor, 0., mesh.flux);
  Measures result = measure_scaled(mesh, problem, exact, factor);
  result.energy = result.energy / factor / factor;
  result.rounding /= factor;
  if (result.error)
    *result.error /= factor;
  return result;
}

template Measures measure(const Solution<2> &, const Diffusion<2> &, const ExactSolution<2> &);
template Measures measure(const Solution<3> &, const Diffusion<3> &, const ExactSolution<3> &);
} // namespace hypercircle::models
