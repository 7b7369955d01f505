#include "bounds/interval/correction_span.h"

namespace hypercircle::internal
{
CorrectionSpan::CorrectionSpan(const ResidualForms &residuals, std::vector<Correction> corrections)
{
  AssertDimension(residuals.size(), 2);
  const ResidualForm &first = *residuals[0];
  const Mesh &mesh = first.mesh();

  // Each correction gets an energy near 1, so that the energy of their sum tells their product.
  for (unsigned j = 0; j < 2; ++j)
  {
    std::vector<FEField> &rho = corrections[j].rho;
    const Pair unscaled = {corrections[0].tested_with(rho), corrections[1].tested_with(rho)};
    const double factor = unscaled[j] > 0. ? 1. / std::sqrt(unscaled[j]) : 0.;
    for (unsigned i = 0; i < 2; ++i)
      works[i][j] = factor * unscaled[i];
    for (FEField &row : rho)
      row.scale(factor);
  }
  std::vector<FEField> sum = corrections[0].rho;
  for (std::size_t i = 0; i < sum.size(); ++i)
    sum[i].values.update(1., 1., corrections[1].rho[i].values);
  const std::vector<RowFields> functions = {addresses_of(corrections[0].rho),
                                            addresses_of(corrections[1].rho), addresses_of(sum)};
  const std::vector<EnergyBounds> bounds = first.energies(functions);
  energies = {mesh.sum(bounds[0].energies), mesh.sum(bounds[1].energies)};
  product = (mesh.sum(bounds[2].energies) - energies[0] - energies[1]) / 2.;

  const std::array<MetricChange, 2> solutions = {first.solution_change(),
                                                 residuals[1]->solution_change()};
  for (unsigned j = 0; j < 2; ++j)
  {
    const MetricChange change = first.metric_change(functions[j]);
    norm_changes[j] = change.of_norm(mesh);
    for (unsigned i = 0; i < 2; ++i)
      errors[i][j] =
          residuals[i]->overstatement(corrections[i].rows, functions[j], bounds[j], i == 0) +
          solutions[i].of_product(mesh, change);
  }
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
