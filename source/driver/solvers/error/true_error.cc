#include "driver/solvers/error/true_error.h"

#include "driver/solvers/error/error_integral.h"
#include "equations/diffusion/input.h"
#include "integration/rules/cell_rules.h"
#include "integration/rules/neumann_data.h"

#include <numeric>

namespace hypercircle::models
{
using namespace internal;

namespace
{
Lanes energy_error_squared(CellValues &values, const FEField &u, const std::optional<Datum> &value,
                           const std::vector<Datum> &gradient, const double box_size)
{
  const unsigned dim = values.mesh.dim();
  const unsigned n = values.size();
  LaneVector difference(std::size_t{dim} * n);
  values.gradient(u, difference.data());
  for (unsigned l = 0; l < values.batch.size; ++l)
    for (unsigned q = 0; q < n; ++q)
    {
      Coordinates exact =
          gradient.empty() ? reference_gradient(*value, values, q, l, box_size) : Coordinates{};
      for (unsigned i = 0; i < gradient.size(); ++i)
      {
        const double component = evaluate(gradient[i], values.location(q, l));
        for (unsigned d = 0; d < dim; ++d)
          exact[d] += component * values.jacobian(q)[i][d][l];
      }
      for (unsigned d = 0; d < dim; ++d)
        difference[d * n + q][l] -= exact[d];
    }
  Lanes sum = values.gradient_norm_squared(difference.data());
  if (values.reaction().empty() || !value)
    return sum;
  values.scalar_values(u, difference.data());
  for (unsigned l = 0; l < values.batch.size; ++l)
    for (unsigned q = 0; q < n; ++q)
      sum[l] += values.rule.weights[q] * values.reaction()[q][l] *
                std::pow(difference[q][l] - evaluate(*value, values.location(q, l)), 2);
  return sum;
}

/// (f, u_h) + (g, u_h).
double solution_work(const Mesh &mesh, const FEField &u, Problem problem)
{
  problem.reaction = Datum::number("reaction", 0.);
  problem.coefficient = Datum::number("coefficient", 1.);
  problem.constant_coefficient = true;
  const NeumannData neumann(mesh, problem.boundary, problem.neumann_value, mesh.degree);
  std::vector<double> parts(mesh.n_owned);
  // The error is a small difference of the work, so rough data are cut more finely than usual.
  CellRules(mesh, u, problem, 2, {}, {true, 1e-3, 8})
      .visit(
          [&](const CellRule &rule, const Indices &cells)
          {
            CellValues values = rule.values(mesh, problem);
            std::vector<TensorProduct> on_faces;
            for (unsigned face = 0; face < mesh.kind.n_faces() && problem.boundary.has_neumann_face;
                 ++face)
              on_faces.push_back(u.space(cells[0]).face_moments(face, mesh.degree));
            LaneVector load(std::max(values.size(), neumann.n_modes));
            LaneVector solution(load.size());
            LaneVector nodes(u.space(cells[0]).size());
            const Indices modes = index_range(0, neumann.n_modes);
            for (const Batch &batch : batches(cells))
            {
              values.reinit(batch);
              values.load(u, load.data());
              values.scalar_values(u, solution.data());
              Lanes sum = values.integrate(load.data(), solution.data());
              u.values.gather(batch, (u.n_components - 1) * nodes.size(), nodes.size(),
                              nodes.data());
              for (unsigned face = 0; face < on_faces.size(); ++face)
              {
                neumann.gather(batch, face, modes, load.data());
                on_faces[face].apply(nodes.data(), solution.data());
                sum += dot(load.data(), solution.data(), neumann.n_modes);
              }
              scatter(batch, sum, parts);
            }
          });
  return mesh.ranks.sum(static_cast<double>(std::accumulate(parts.begin(), parts.end(), 0.L)));
}

/// The integral of alpha (u_h - u)^2 over the Robin faces.
double robin_energy(const Mesh &mesh, const FEField &u, const Problem &problem, const Datum &exact)
{
  if (problem.robin_coefficient.is_zero())
    return 0.;
  std::vector<std::array<double, 1 + n_error_entries>> integrals(mesh.n_owned);
  std::vector<DatumOnCells> faces(mesh.kind.n_faces());
  for (unsigned face = 0; face < faces.size(); ++face)
  {
    faces[face].datum = {"error on the Robin faces", {}, [&](const PlainLocation &x) {
                           return problem.robin_coefficient.function(x) *
                                  std::pow(x.solution - exact.function(x), 2);
                         }};
    faces[face].cells = problem.boundary.cells_with(mesh, Condition::neumann, face);
    faces[face].face = face;
    faces[face].solution = [&](MappedPoints &points, Lanes *out)
    { points.function_values(u, out); };
    faces[face].target = [&](const unsigned cell) { return integrals[cell].data(); };
  }
  add_modes(mesh, faces, [](unsigned) { return 0U; });
  return mesh.sum([&](const unsigned cell) { return integrals[cell][0]; });
}

double rounding_norm(const Mesh &mesh, const FEField &u, const Problem &problem)
{
  std::vector<double> squares(mesh.n_owned);
  for_each_degree(mesh, 0,
                  [&](const CellRule &, const Indices &cells)
                  {
                    CellValues values(mesh, problem, Rule::gauss(mesh.kind, 2));
                    LaneVector nodes(u.space(cells[0]).size());
                    for (const Batch &batch : batches(cells))
                    {
                      values.reinit(batch);
                      u.values.gather(batch, (u.n_components - 1) * nodes.size(), nodes.size(),
                                      nodes.data());
                      const Lanes size = norm(nodes.data(), nodes.size());
                      for (unsigned l = 0; l < batch.size; ++l)
                        squares[batch.cells[l]] = std::pow(size[l] * values.unit_norm(l), 2);
                    }
                  });
  return std::numeric_limits<double>::epsilon() * std::sqrt(mesh.sum(squares));
}

/// With u_h, and all the data that are in proportion to it, times a factor.
template <int dim>
Measures measure_scaled(const Mesh &mesh, const FEField &u, const Diffusion<dim> &problem,
                        const ExactSolution<dim> &exact, const double factor)
{
  const Problem data = extract_problem(mesh, problem, {1., 1. / factor});
  const auto energy_in_cells = [&](const Problem &terms)
  {
    CellRules rules(mesh, u, terms, 2, {}, RuleDemands::without_load());
    const std::vector<double> parts = energies(rules, u);
    return mesh.ranks.sum(static_cast<double>(std::accumulate(parts.begin(), parts.end(), 0.L)));
  };

  Measures result;
  result.gradient_energy = energy_in_cells(data);
  result.energy = result.gradient_energy + robin_energy(mesh, u, data, Datum::number("", 0.));
  if (!data.reaction.is_zero())
  {
    Problem without_reaction = data;
    without_reaction.reaction = Datum::number("reaction", 0.);
    result.gradient_energy = energy_in_cells(without_reaction);
  }
  result.rounding = rounding_norm(mesh, u, data);

  if (!exact.values.empty() || !exact.gradient.empty())
  {
    std::optional<Datum> value;
    if (!exact.values.empty())
      value = extract_datum("exact solution", exact.values[0], 0, factor);
    std::vector<Datum> gradient;
    gradient.reserve(exact.gradient.size());
    for (const ScalarField<dim> &component : exact.gradient)
      gradient.push_back(extract_datum("exact gradient", component, 0, factor));
    const auto make_integrand = [&](const Rule &rule) -> ErrorIntegrand
    {
      return [&, values = std::make_shared<CellValues>(mesh, data, rule)](const Batch &batch,
                                                                          const double box_size)
      {
        values->reinit(batch);
        return energy_error_squared(*values, u, value, gradient, box_size);
      };
    };
    std::vector<Datum> all = gradient;
    all.insert(all.end(), {data.coefficient, data.reaction, value.value_or(Datum::number("", 0.))});
    // Differences of the value carry a thousand rounding errors.
    result.error =
        std::sqrt(integrate_error(mesh, make_integrand, 2e-6,
                                  (gradient.empty() ? 1e4 : 10.) * result.rounding, all) +
                  (value ? robin_energy(mesh, u, data, *value) : 0.));
  }
  else if (exact.energy)
    if (const double squared =
            *exact.energy * factor * factor - 2. * solution_work(mesh, u, data) + result.energy;
        squared >= 0.)
      result.error = std::sqrt(squared);
  return result;
}
} // namespace

template <int dim>
Measures measure(const Solution<dim> &solution, const Diffusion<dim> &problem,
                 const ExactSolution<dim> &exact)
{
  const Elements<dim> elements(solution);
  const std::shared_ptr<const Mesh> records = true_cells(elements);
  const Mesh &mesh = *records;
  FEField u = extract_field(elements, mesh);
  if (u.largest_value < 1e100)
    if (const Measures result = measure_scaled(mesh, u, problem, exact, 1.);
        u.largest_value > 1e-100 || u.largest_value < 1e-300 || result.error > 1e-100)
      return result;

  const double factor = std::ldexp(1., -std::ilogb(u.largest_value));
  u.scale(factor);
  Measures result = measure_scaled(mesh, u, problem, exact, factor);
  result.energy = result.energy / factor / factor;
  result.gradient_energy = result.gradient_energy / factor / factor;
  result.rounding /= factor;
  if (result.error)
    *result.error /= factor;
  return result;
}

template Measures measure(const Solution<2> &, const Diffusion<2> &, const ExactSolution<2> &);
template Measures measure(const Solution<3> &, const Diffusion<3> &, const ExactSolution<3> &);
} // namespace hypercircle::models
