#include "patch/neumann_data.h"

#include "patch/cell_values.h"
#include "patch/ladder.h"

#include <utility>

namespace hypercircle::internal
{
NeumannData::NeumannData(const Mesh &mesh, const Datum &value, const unsigned degree)
    : space(Space::modal(mesh.kind.face(), degree)), n_modes(space.size()), zeros(n_modes + 1)
{
  if (value.is_zero())
    return;

  const Ladder ladder(mesh, degree + 3 - mesh.degree, !value.constant,
                      Degrees(mesh.n_owned, mesh.degree));
  for (unsigned face = 0; face < mesh.kind.n_faces(); ++face)
  {
    const auto work = [&](const Rung &rung, const Indices &cells)
    {
      const Rule rule = space.gauss(rung.n_points);
      MappedPoints points(mesh, rule.on_face(mesh.kind, face));
      const TensorProduct to_modes = space.integrals(rule);
      const TensorProduct to_values = space.values(rule);
      LaneVector values(points.size(), 0.);
      LaneVector result(n_modes + 1);
      Indices unsettled;
      for_each_batch(cells,
                     [&](const Batch &batch)
                     {
                       points.reinit(batch);
                       for (unsigned l = 0; l < batch.size; ++l)
                         for (unsigned q = 0; q < points.size(); ++q)
                         {
                           double area = 0.;
                           const Site site = points.boundary_site(q, l, face, area);
                           values[q][l] = area * evaluate(value, site);
                         }
                       to_modes.apply(values.data(), result.data());
                       to_values.apply(result.data(), values.data(), Write::subtract);
                       result[n_modes] = sqrt(points.integrate(values.data(), values.data()));
                       const Lanes size = norm(result.data(), n_modes + 1);
                       for (unsigned l = 0; l < batch.size; ++l)
                       {
                         double *stored = &data.at(batch.cells[l])[face * zeros.size()];
                         double change = 0.;
                         for (unsigned i = 0; i <= n_modes; ++i)
                           change =
                               std::max(change, std::abs(result[i][l] -
                                                         std::exchange(stored[i], result[i][l])));
                         if (change > 1e-9 * size[l])
                           unsettled.push_back(batch.cells[l]);
                       }
                     });
      return unsettled;
    };
    const Indices cells = mesh.cells_with(Across::neumann, face);
    for (const unsigned cell : cells)
      data[cell].resize(zeros.size() * mesh.kind.n_faces());
    Ladder(ladder).climb(cells, work);
  }
  mesh.import(data);
}

const double *NeumannData::modes(const unsigned cell, const unsigned face) const
{
  const auto entry = data.find(cell);
  return entry == data.end() ? zeros.data() : &entry->second[face * zeros.size()];
}

void NeumannData::gather(const Batch &batch, const unsigned face, const Indices &wanted,
                         Lanes *out) const
{
  for (unsigned l = 0; l < n_lanes; ++l)
  {
    const double *values = modes(batch.cells[l], face);
    for (unsigned i = 0; i < wanted.size(); ++i)
      out[i][l] = values[wanted[i]];
  }
}

double NeumannData::remainder(const unsigned cell, const unsigned face, const Indices &taken) const
{
  const double *values = modes(cell, face);
  double sum = 0.;
  for (unsigned i = 0; i <= n_modes; ++i)
    if (!std::binary_search(taken.begin(), taken.end(), i))
      sum += values[i] * values[i];
  return std::sqrt(sum);
}

double NeumannData::size(const unsigned cell) const
{
  double sum = 0.;
  if (const auto entry = data.find(cell); entry != data.end())
    for (unsigned face = 0; face < entry->second.size() / zeros.size(); ++face)
      sum += remainder(cell, face, {});
  return sum;
}
} // namespace hypercircle::internal
