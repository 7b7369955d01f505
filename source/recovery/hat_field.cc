#include "recovery/hat_field.h"

namespace hypercircle::internal
{
std::vector<double> distances_from_hats(const Samples &samples, const CellData &values)
{
  const Mesh &mesh = samples.mesh;
  const auto from_corners =
      mesh.by_degree([&](const unsigned k)
                     { return Space::nodal(mesh.kind, 1).values(samples.rules[k]).dense(); });
  std::vector<double> result(mesh.n_owned);
  samples.visit(
      [&](const Batch &batch, SampleBatch &local)
      {
        std::array<Lanes, 72> corners;
        mesh.combine_hats(batch, values, corners.data());
        multiply(from_corners[samples.degrees[batch.cells[0]]], corners.data(), local.field(),
                 Write::subtract, 1, local.layout.n_components);
        scatter(batch, local.norm_squared(local.field()), result);
      });
  return result;
}
} // namespace hypercircle::internal
