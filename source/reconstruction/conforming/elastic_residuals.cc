#include "reconstruction/conforming/elastic_residuals.h"

#include "integration/rules/energy_bounds.h"

namespace hypercircle::internal
{
ElasticResiduals::ElasticResiduals(const Deformation &deformation) : deformation(deformation)
{
  const CellKind kind = deformation.body.material.mesh.kind;
  rows.reserve(deformation.columns.size());
  for (const auto &column : deformation.columns)
    rows.emplace_back(column,
                      [&](const unsigned degree) { return Space::nodal(kind, degree + 1); });
}

double ElasticResiduals::tested_with(const std::vector<FEField> &v) const
{
  double sum = 0.;
  for (std::size_t i = 0; i < rows.size(); ++i)
    sum += rows[i].tested_with(v[i]);
  return sum;
}

std::vector<double> ElasticResiduals::energies(const std::vector<FEField> &v) const
{
  const Material &material = deformation.body.material;
  const std::vector<const FEField *> fields = addresses_of(v);
  std::vector<double> result(material.mesh.n_owned);
  rows[0].rules.visit(
      [&](const CellRule &rule, const Indices &cells)
      {
        MappedPoints points(material.mesh, Rule::gauss(material.mesh.kind, rule.n_points));
        LaneVector gradient(v.size() * v.size() * points.size());
        for (const Batch &batch : batches(cells))
        {
          points.reinit(batch);
          displacement_gradient(points, fields, gradient.data());
          scatter(batch, weighted_square(points, material.stiffness(batch), gradient), result);
        }
      });
  for (unsigned cell = 0; cell < result.size(); ++cell)
    result[cell] *= 1. + rows[0].rules.metric_error(cell);
  return result;
}

double ElasticResiduals::overstatement(const std::vector<FEField> &v,
                                       const std::vector<double> &energies) const
{
  const Mesh &mesh = deformation.body.material.mesh;
  double sum = mesh.sum([&](const unsigned k)
                        { return deformation.stress_errors[k] * std::sqrt(energies[k]); });
  for (std::size_t i = 0; i < rows.size(); ++i)
  {
    const EnergyBounds of_row =
        std::move(bound_energies(rows[i].rules, rows[i].neumann, {&v[i]})[0]);
    sum += mesh.sum(of_row.errors) + rows[i].product_error(of_row.energies);
  }
  return sum;
}
} // namespace hypercircle::internal
