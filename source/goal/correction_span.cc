#include "goal/correction_span.h"

#include "integration/rules/energy_bounds.h"
#include "reconstruction/conforming/conforming_patch.h"

namespace hypercircle::internal
{
CorrectionSpan::CorrectionSpan(const Patches &patches, const std::array<NodalResiduals, 2> &columns,
                               const unsigned steps)
{
  const Mesh &mesh = columns[0].rules.mesh;
  std::vector<FEField> rho = sum_of_patch_solutions(patches, {columns.data(), &columns[1]}, steps);
  for (unsigned j = 0; j < 2; ++j)
    rho[j].scale(set_works(j, {columns[0].tested_with(rho[j]), columns[1].tested_with(rho[j])}));
  FEField sum = rho[0];
  sum.values.update(1., 1., rho[1].values);

  std::vector<EnergyBounds> bounds =
      bound_energies(columns[0].rules, columns[0].neumann, {rho.data(), &rho[1], &sum});
  energies = {mesh.sum(bounds[0].energies), mesh.sum(bounds[1].energies)};
  product = (mesh.sum(bounds[2].energies) - energies[0] - energies[1]) / 2.;
  errors[0] = {mesh.sum(bounds[0].errors), mesh.sum(bounds[1].errors)};

  const NodalResiduals &second = columns[1];
  const bool is_projected =
      mesh.sum([&](const unsigned k)
               { return second.rules[k].is_projected[coefficient_datum] ? 1. : 0.; }) > 0.;
  if (is_projected)
    bounds = bound_energies(second.rules, second.neumann, {rho.data(), &rho[1]});
  for (unsigned j = 0; j < 2; ++j)
    errors[1][j] = mesh.sum(
        [&](const unsigned k)
        {
          return is_projected
                     ? bounds[j].errors[k]
                     : overstatement(second.rules[k], second.neumann.error(k), sum.space(k).degree,
                                     bounds[j].energies[k], bounds[j].sizes[k]);
        });
  for (unsigned i = 0; i < 2; ++i)
    for (unsigned j = 0; j < 2; ++j)
      errors[i][j] += columns[i].product_error(bounds[j].energies);

  ColumnData &data = *columns[0].data;
  add_shape(mesh,
            {metric_change(data, data.rules.solution, EnergyTerms::of_gradient),
             metric_change(data, second.rules.solution, EnergyTerms::of_gradient)},
            {metric_change(data, rho[0], EnergyTerms::all),
             metric_change(data, rho[1], EnergyTerms::all)});
}

CorrectionSpan::CorrectionSpan(const Patches &patches,
                               const std::array<ElasticResiduals, 2> &columns, const unsigned steps)
{
  const Material &material = columns[0].deformation.body.material;
  std::array<std::vector<FEField>, 2> rho;
  for (unsigned j = 0; j < 2; ++j)
  {
    rho[j] = elastic_correction(patches, columns[j].rows, material, steps);
    const double factor =
        set_works(j, {columns[0].tested_with(rho[j]), columns[1].tested_with(rho[j])});
    for (FEField &row : rho[j])
      row.scale(factor);
    const std::vector<double> on_cells = columns[0].energies(rho[j]);
    energies[j] = material.mesh.sum(on_cells);
    for (unsigned i = 0; i < 2; ++i)
      errors[i][j] = columns[i].overstatement(rho[j], on_cells);
  }
  add_shape(material.mesh,
            {metric_change(columns[0].deformation), metric_change(columns[1].deformation)},
            {metric_change(columns[0].deformation, addresses_of(rho[0])),
             metric_change(columns[0].deformation, addresses_of(rho[1]))});
  for (std::size_t i = 0; i < rho[0].size(); ++i)
    rho[0][i].values.update(1., 1., rho[1][i].values);
  product = (material.mesh.sum(columns[0].energies(rho[0])) - energies[0] - energies[1]) / 2.;
}

void CorrectionSpan::add_shape(const Mesh &mesh, const std::array<MetricChange, 2> &solutions,
                               const std::array<MetricChange, 2> &corrections)
{
  for (unsigned j = 0; j < 2; ++j)
  {
    norm_changes[j] = corrections[j].of_norm(mesh);
    for (unsigned i = 0; i < 2; ++i)
      errors[i][j] += solutions[i].of_product(mesh, corrections[j]);
  }
}

double CorrectionSpan::set_works(const unsigned j, const Pair &unscaled)
{
  const double factor = unscaled[j] > 0. ? 1. / std::sqrt(unscaled[j]) : 0.;
  works[0][j] = factor * unscaled[0];
  works[1][j] = factor * unscaled[1];
  return factor;
}

double CorrectionSpan::bound_from_below(const Pair &weights) const
{
  Pair work{};
  Pair error{};
  for (unsigned i = 0; i < 2; ++i)
    for (unsigned j = 0; j < 2; ++j)
    {
      work[j] += weights[i] * works[i][j];
      error[j] += std::abs(weights[i]) * errors[i][j];
    }

  double best = 0.;
  const auto test_with = [&](const double x, const double y)
  {
    // The two may be parallel, and the energy must not be mere rounding.
    const double energy =
        (1. + 1e-12) * (energies[0] * x * x + energies[1] * y * y) + 2. * product * x * y;
    best = std::max(
        best, quotient(x * work[0] + y * work[1] - std::abs(x) * error[0] - std::abs(y) * error[1],
                       std::sqrt(energy) + std::abs(x) * norm_changes[0] +
                           std::abs(y) * norm_changes[1]));
  };
  test_with(work[0], 0.);
  test_with(0., work[1]);
  // The first gives the best quotient. The others keep the factors small, on which the errors grow.
  for (const double shift : {1. + 1e-9, 1. + 1e-5, 1. + 1e-2})
    test_with(shift * energies[1] * work[0] - product * work[1],
              shift * energies[0] * work[1] - product * work[0]);
  return best;
}
} // namespace hypercircle::internal
