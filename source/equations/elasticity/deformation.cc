#include "equations/elasticity/deformation.h"

#include "bounds/interval/integrals.h"
#include "equations/elasticity/defect_lifting.h"
#include "equations/elasticity/split_patches.h"
#include "equations/elasticity/stress_bound.h"
#include "equations/elasticity/stress_norm.h"

namespace hypercircle::internal
{
Deformation::Deformation(std::shared_ptr<const Body> shared, const ScaledRows &rows,
                         const unsigned flux_degree, RuleDemands demands, const ScaledRows *test)
    : body(std::move(shared)), given_stress(body->material, rows.rows), force_unit(rows.flux_unit())
{
  const Mesh &mesh = body->material.mesh;
  for (const Row &row : rows.rows)
    fields.push_back(&row.solution);
  stress_errors = body->material.stress_errors(fields);
  for (unsigned k = 0; k < mesh.n_owned; ++k)
    stress_errors[k] += given_stress[k].error + stress_rounding * given_stress[k].size;

  // The moments that the rules miss in the cells add up, and bend the body.
  demands.load_tolerance = 1e-3;
  demands.rounding_share = stress_rounding;
  // The points hold the square of the stress.
  const unsigned extra_points = std::max(flux_degree - mesh.degree + 2, body->material.degree + 1);
  const unsigned face_degree = std::max(flux_degree + 1, test != nullptr ? 2 * mesh.degree - 2 : 0);
  for (std::size_t i = 0; i < fields.size(); ++i)
  {
    // The patch problems of the row weigh it with the weakest modulus of each cell.
    Problem problem =
        with_flux_like((test != nullptr ? *test : rows).rows[i].problem, rows.rows[i].problem);
    problem.coefficient = Datum::number(problem.coefficient.name, 1.);
    problem.constant_coefficient = true;
    problem.cell_coefficients = &body->material.weakest;
    problem.own_flux = [this, i](MappedPoints &points, Lanes *out)
    {
      const std::size_t n = fields.size() * points.size();
      thread_local LaneVector all;
      all.resize(fields.size() * n);
      stress(points, all.data());
      std::copy_n(&all[i * n], n, out);
      points.pull_fluxes(out);
    };
    demands.test = test != nullptr ? &test->rows[i].solution : nullptr;
    columns.push_back(std::make_shared<ColumnData>(mesh, *fields[i], problem, extra_points,
                                                   Degrees(), demands, face_degree));
  }
}

std::string Deformation::failure() const
{
  return first_failure({check_geometry(mesh()), body->material.failure, given_stress.failure,
                        body->supports.check_rollers(columns), ResidualForm::failure()});
}

MetricChange Deformation::metric_change(const RowFields &v) const
{
  const Material &material = body->material;
  const CellRules &rules = columns[0]->rules;
  const Mesh &mesh = material.mesh;
  if (!mesh.shape.has_remainders)
    return {};
  const Indices cells = mesh.shape.inexact_cells();
  const std::vector<double> zeros(cells.size());
  MetricChange change{zeros, zeros, zeros};
  const auto work = [&](const CellRule &rule, const Indices &some)
  {
    MappedPoints points(mesh, Rule::gauss(mesh.kind, rule.n_points));
    LaneVector gradient(v.size() * v.size() * points.size());
    for (const Batch &batch : batches(some))
    {
      points.reinit(batch);
      displacement_gradient(points, v, gradient.data());
      const std::array<Lanes, 3> moduli = material.stiffness(batch);
      const Lanes greater = max(moduli[0], moduli[1]);
      const Lanes of_strain = sqrt(weighted_square(points, moduli, gradient));
      const Lanes of_gradient =
          sqrt(weighted_square(points, {greater, greater, greater}, gradient));
      for (unsigned l = 0; l < batch.size; ++l)
      {
        const std::size_t i =
            std::lower_bound(cells.begin(), cells.end(), batch.cells[l]) - cells.begin();
        change.shares[i] = metric_share(mesh.dim(), *mesh.shape.remainder(cells[i]), 1.);
        const double factor = std::sqrt(1. + rules.metric_error(cells[i]));
        change.norms[i] = factor * of_strain[l];
        change.changes[i] = change.shares[i] * factor * of_gradient[l];
      }
    }
  };
  rules.revisit(cells, work);
  return change;
}

std::optional<RowCoupling> Deformation::flux_coupling() const
{
  RowCoupling coupling{{}, [this](const auto &fluxes) { return lift_defects(*body, fluxes); }};
  if (mesh().kind.is_tetrahedron())
    coupling.method = [this](const FluxReconstruction &reconstruction,
                             const std::vector<FluxColumn> &given, std::vector<CellData> rows)
    { return equilibrate_on_splits(reconstruction, *body, given, std::move(rows)); };
  else
    coupling.method = std::make_unique<StressNorm>(*this);
  return coupling;
}

std::unique_ptr<const UpperTerms> Deformation::upper_terms(const FluxReconstruction &reconstruction,
                                                           const EquilibratedRows &rows) const
{
  return make_stress_terms(reconstruction, *this, rows);
}

Findings Deformation::findings() const
{
  const Supports &supports = body->supports;
  return {supports.failure, !supports.failure.empty() && supports.is_too_coarse};
}

Misfit Deformation::misfit(const std::vector<FluxResiduals> &rows, const Patches &patches,
                           const std::vector<double> &eta_squared, double /*negligible*/) const
{
  return displacement_misfit(*body, rows, patches, eta_squared);
}

// The form has the greatest moduli of each cell.
CoupledForm Deformation::coupled_form() const
{
  const auto to_stress = [this](const MappedPoints &points, LaneVector &tensors)
  { scale_parts(points, body->material.stiffness(points.batch), tensors.data()); };
  return [this, to_stress, space = Space::nodal(mesh().kind, mesh().degree + 1)](
             const std::vector<CellData> &w, std::vector<CellData> &images)
  {
    for_each_degree(mesh(), 2,
                    [&](const CellRule &rule, const Indices &cells)
                    { apply_to_gradients(mesh(), space, rule, cells, w, images, to_stress); });
  };
}

std::vector<EnergyBounds> Deformation::energies(const std::vector<RowFields> &functions) const
{
  const CellRules &rules = columns[0]->rules;
  std::vector<EnergyBounds> results(functions.size(),
                                    {std::vector<double>(mesh().n_owned), {}, {}, {}});
  rules.revisit(
      [&](const CellRule &rule, const Indices &cells)
      {
        MappedPoints points(mesh(), Rule::gauss(mesh().kind, rule.n_points));
        LaneVector gradient(fields.size() * fields.size() * points.size());
        for (const Batch &batch : batches(cells))
        {
          points.reinit(batch);
          Lanes factor;
          for (unsigned l = 0; l < n_lanes; ++l)
            factor[l] = 1. + rules.metric_error(batch.cells[l]);
          for (std::size_t i = 0; i < functions.size(); ++i)
          {
            displacement_gradient(points, functions[i], gradient.data());
            scatter(batch,
                    factor * weighted_square(points, body->material.stiffness(batch), gradient),
                    results[i].energies);
          }
        }
      });
  return results;
}

double Deformation::overstatement(const std::vector<NodalResiduals> &rows, const RowFields &v,
                                  const EnergyBounds &of_v, bool /*is_own*/) const
{
  const std::vector<double> errors = body->material.stress_errors(fields, mesh().degree + 1);
  double sum = mesh().sum(
      [&](const unsigned k)
      {
        return (errors[k] + given_stress[k].tested_error + stress_rounding * given_stress[k].size) *
               std::sqrt(of_v.energies[k]);
      });
  for (std::size_t i = 0; i < rows.size(); ++i)
  {
    const EnergyBounds of_row =
        std::move(bound_energies(rows[i].rules, rows[i].neumann, {v[i]})[0]);
    // A true cell pulls the given stress back by other cofactors.
    double of_shape = 0.;
    for (const auto &[k, remainder] : mesh().shape.remainders)
      of_shape += remainder.measure_change(mesh().dim() - 1) * given_stress[k].size *
                  std::sqrt(of_row.energies[k]);
    sum += mesh().sum(of_row.errors) + rows[i].product_error(of_row.energies) +
           mesh().ranks.sum(of_shape);
  }
  return sum;
}

RowFields Deformation::test_function() const
{
  RowFields test;
  for (const auto &column : columns)
    test.push_back(column->rules.demands.test);
  return test;
}

Integrals Deformation::tested() const
{
  const Material &material = body->material;
  const RowFields test = test_function();
  const std::vector<double> errors = material.stress_errors(fields, mesh().degree);
  Integrals sum(mesh());
  columns[0]->rules.revisit(
      [&](const CellRule &rule, const Indices &cells)
      {
        MappedPoints points(material.mesh, Rule::gauss(material.mesh.kind, rule.n_points));
        LaneVector stress(fields.size() * fields.size() * points.size());
        LaneVector gradient(stress.size());
        for (const Batch &batch : batches(cells))
        {
          points.reinit(batch);
          displacement_gradient(points, fields, stress.data());
          displacement_gradient(points, test, gradient.data());
          const std::array<Lanes, 3> moduli = material.stiffness(batch);
          const Lanes norm = sqrt(weighted_square(points, moduli, gradient));
          // Rounding goes by the whole gradients, with their rotations.
          const Lanes size =
              sqrt(weighted_square(points, {moduli[0], moduli[1], moduli[0]}, stress)) *
              sqrt(weighted_square(points, {moduli[0], moduli[1], moduli[0]}, gradient));
          material.apply(points, stress.data());
          const Lanes of_stress = sqrt(weighted_square(points, material.compliance(batch), stress));
          for (std::size_t i = 0; i < stress.size(); ++i)
            stress[i] *= points.determinant(i % points.size());
          const Lanes value =
              points.integrate(stress.data(), gradient.data(), stress.size() / points.size());
          for (unsigned l = 0; l < batch.size; ++l)
          {
            const unsigned k = batch.cells[l];
            sum.values[k] -= value[l];
            const double of_metric = columns[0]->rules.metric_error(k);
            sum.errors[k] +=
                (errors[k] * std::sqrt(1. + of_metric) + of_metric * of_stress[l]) * norm[l];
            sum.sizes[k] += size[l];
          }
        }
      });
  return sum += tested_loads();
}
} // namespace hypercircle::internal
