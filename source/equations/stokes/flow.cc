#include "equations/stokes/flow.h"

#include "bounds/interval/data_integrals.h"
#include "core/refusal.h"
#include "equations/stokes/divergence_lifting.h"

#include <sstream>

namespace hypercircle::internal
{
namespace
{
/// The integrals of the given normal velocity.
Integrals integrate_wall_flows(const Mesh &mesh, const std::vector<Row> &rows)
{
  std::map<Condition, std::set<unsigned>> ids;
  for (const unsigned id : mesh.boundary_ids)
    ids[rows[0].problem.boundary.condition_of_id(id)].insert(id);
  const Datum zero = Datum::number("Dirichlet value", 0.);
  Datum outflow = zero;
  for (unsigned d = 0; d < rows.size(); ++d)
    for (const auto &[condition, value] :
         {std::pair(Condition::dirichlet, &rows[d].problem.dirichlet_value),
          {Condition::roller, &roller_value(rows[d].problem)}})
      if (ids.count(condition) > 0)
        outflow = outflow +
                  *value * indicator_of(variable::boundary, ids[condition]) * normal_component(d);
  return outflow.is_zero() ? Integrals(mesh) : integrate_data(mesh, zero, outflow);
}
} // namespace

Flow::Flow(std::shared_ptr<const Body> shared, const ScaledRows &rows, const unsigned flux_degree,
           const RuleDemands &demands, const ScaledRows *test)
    : Deformation(std::move(shared), rows, flux_degree, demands, test), scaled_rows(rows),
      wall_flows(integrate_wall_flows(mesh(), rows.rows))
{
}

void Flow::check_loads() const
{
  Deformation::check_loads();
  const std::vector<bool> is_closed = closed_regions(mesh(), body->supports.boundary);
  const auto net = mesh().region_sums([&](const unsigned k) { return wall_flows.values[k]; });
  const auto tolerances = mesh().region_sums(
      [&](const unsigned k)
      {
        // The velocity along a wall leaves a flow at the level of its rounding.
        return wall_flows.errors[k] + 1e-10 * wall_flows.sizes[k] +
               1e-14 * fields[0]->largest_value * std::pow(mesh().diameter(k), mesh().dim() - 1);
      });
  for (unsigned r = 0; r < net.size() && wall_flows.failure.empty(); ++r)
    if (is_closed[r] && std::abs(net[r]) > tolerances[r])
    {
      if (scaled_rows.rows[0].is_dual)
        refuse("In a closed domain the pressure has a free constant, and this force depends on it. "
               "Take the force on a whole body, or along a flat wall.");
      std::ostringstream text;
      text << "Without a Neumann boundary, as much must flow out as flows in, but the Dirichlet "
              "value has the net inflow "
           << -net[r] * scaled_rows.scales.solution << ".";
      refuse(text.str());
    }
}

Findings Flow::findings() const
{
  const Indices cells = mesh().shape.inexact_cells();
  const auto is_coarse = [&](const unsigned k)
  { return !(body->korn.of_divergence[k] * divergence_change(mesh(), k) <= greatest_norm_change); };
  if (!mesh().ranks.any(std::any_of(cells.begin(), cells.end(), is_coarse)))
    return Deformation::findings();
  return {"the cells on the curved shape are too coarse for the divergence; refinement mends that",
          true};
}

Misfit Flow::misfit(const std::vector<FluxResiduals> &rows, const Patches &patches,
                    const std::vector<double> &eta_squared, const double negligible) const
{
  return lift_divergence(*this, patches, rows,
                         Deformation::misfit(rows, patches, eta_squared, negligible), wall_flows,
                         eta_squared, negligible);
}

Integrals Flow::tested_loads() const
{
  Integrals sum = Deformation::tested_loads();
  const RowFields test = test_function();
  const Mesh &cells = mesh();
  const CellRules &rules = columns[0]->rules;
  rules.revisit(
      [&](const CellRule &rule, const Indices &some)
      {
        // The rule holds det J times the pressure times the divergence.
        MappedPoints points(cells, Rule::gauss(cells.kind, rule.n_points));
        const std::size_t n = points.size();
        LaneVector pressure(n);
        LaneVector gradient(test.size() * test.size() * n);
        for (const Batch &batch : batches(some))
        {
          points.reinit(batch);
          points.function_values(*scaled_rows.rows[0].pressure, pressure.data());
          displacement_gradient(points, test, gradient.data());
          Lanes work = 0.;
          Lanes square = 0.;
          for (std::size_t q = 0; q < n; ++q)
          {
            const Lanes weighted = points.rule.weights[q] * points.determinant(q) * pressure[q];
            square += weighted * pressure[q];
            for (std::size_t i = 0; i < test.size(); ++i)
              work += weighted * gradient[i * (test.size() + 1) * n + q];
          }
          const Lanes size = sqrt(square * weighted_square(points, {1., 1., 1.}, gradient));
          for (unsigned l = 0; l < batch.size; ++l)
          {
            const unsigned k = batch.cells[l];
            sum.values[k] += work[l];
            sum.errors[k] += divergence_change(cells, k) * (1. + rules.metric_error(k)) * size[l];
            sum.sizes[k] += size[l];
          }
        }
      });
  return sum;
}
} // namespace hypercircle::internal
