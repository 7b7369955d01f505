#include "equations/elasticity/given_stress.h"

#include "integration/rules/transport_and_flux.h"

namespace hypercircle::internal
{
GivenStress::GivenStress(const Material &material, const std::vector<Row> &rows)
{
  const Mesh &mesh = material.mesh;
  const auto spaces =
      mesh.by_degree([&](unsigned) { return Space::modal(mesh.kind, mesh.degree + 1); });
  const unsigned n = spaces[mesh.degree].size();
  std::vector<DatumOnCells> list;
  for (unsigned i = 0; i < rows[0].problem.given_flux.size(); ++i)
    for (unsigned j = 0; j <= i; ++j)
      if (const Datum &datum = rows[i].problem.given_flux[j]; !datum.is_zero())
      {
        FEField &modes = entries[{i, j}] = FEField(mesh, 0, mesh.cell_degrees(), spaces);
        modes.values = CellData(mesh.n_owned, n + n_error_entries);
        DatumOnCells &item = list.emplace_back();
        item.datum = datum;
        item.cells = index_range(0, mesh.n_owned);
        item.target = [&modes](const unsigned cell) { return modes.values[cell]; };
      }
  for (unsigned i = 0; i < rows.size() && rows[0].pressure; ++i)
    (entries[{i, i}] = *rows[0].pressure).scale(-1.);
  if (entries.empty())
    return;
  if (!list.empty())
    failure = add_modes(mesh, list, [&](unsigned) { return mesh.degree + 1; }).failure;

  const std::vector<double> determinants = enclose_determinants(mesh);
  norms.resize(mesh.n_owned);
  for (unsigned k = 0; k < mesh.n_owned; ++k)
    for (const auto &[place, modes] : entries)
    {
      const double *own = modes.values[k];
      const double factor = std::sqrt((place.first == place.second ? 1. : 2.) * determinants[k] /
                                      material.weakest[k]);
      const double error = own[n] + own[n + 1];
      const double size = std::sqrt(std::inner_product(own, own + n, own, 0.)) + error;
      norms[k] = {
          std::hypot(norms[k].error, factor * error),
          std::hypot(norms[k].tested_error, factor * (mesh.cells[k].affine ? own[n + 1] : error)),
          std::hypot(norms[k].size, factor * size)};
    }
}

void GivenStress::add_to(MappedPoints &points, Lanes *tensors) const
{
  const std::size_t dim = points.mesh.dim();
  LaneVector values(entries.empty() ? 0 : points.size());
  for (const auto &[place, modes] : entries)
  {
    const auto [i, j] = place;
    points.function_values(modes, values.data());
    for (std::size_t q = 0; q < values.size(); ++q)
    {
      tensors[(i * dim + j) * values.size() + q] += values[q];
      if (i != j)
        tensors[(j * dim + i) * values.size() + q] += values[q];
    }
  }
}
} // namespace hypercircle::internal
