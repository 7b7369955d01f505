#include "recovery/fields/hat_field.h"

namespace hypercircle::internal
{
namespace
{
/// Each component of a matrix at each corner.
using CornerValues = std::array<Lanes, 72>;
} // namespace

HatFields::HatFields(const Samples &samples)
    : samples(samples), mesh(samples.mesh),
      from_corners(
          mesh.by_degree([&](const unsigned k)
                         { return Space::nodal(mesh.kind, 1).values(samples.rules[k]).dense(); }))
{
}

void HatFields::subtract(const CellData &field, const Batch &batch, SampleBatch &local) const
{
  CornerValues corners;
  mesh.combine_hats(batch, field, corners.data());
  multiply(from_corners[samples.degrees[batch.cells[0]]], corners.data(), local.field(),
           Write::subtract, 1, local.layout.n_components);
}

void HatFields::test(const Batch &batch, const Lanes *values, CellData &result) const
{
  const std::size_t n = mesh.n_corners();
  const std::size_t m = result.width() / mesh.hats_per_cell;
  CornerValues corners;
  multiply(from_corners[samples.degrees[batch.cells[0]]].transposed_view(), values, corners.data(),
           Write::assign, 1, m);
  for (unsigned l = 0; l < batch.size; ++l)
  {
    const unsigned cell = batch.cells[l];
    double *out = result[cell];
    for (unsigned j = 0; j < n; ++j)
      for (std::size_t c = 0; c < m; ++c)
        if (bit(mesh.cells[cell].hanging, j) == 0)
          out[j * m + c] += corners[c * n + j][l];
        else
          for (unsigned i = 0; i < mesh.hats_per_cell; ++i)
            out[i * m + c] += mesh.hat(cell, i).shape.value(mesh.kind, j) * corners[c * n + j][l];
  }
}

std::vector<double> HatFields::distances_squared(const CellData &field) const
{
  std::vector<double> result(mesh.n_owned);
  samples.visit(
      [&](const Batch &batch, SampleBatch &local)
      {
        subtract(field, batch, local);
        scatter(batch, local.norm_squared(local.field()), result);
      });
  return result;
}

CellData HatFields::residual(const CellData &field, const double own) const
{
  CellData result(mesh.n_owned, field.width());
  samples.visit(
      [&](const Batch &batch, SampleBatch &local)
      {
        std::for_each(local.field(), local.weights(), [&](Lanes &value) { value *= own; });
        subtract(field, batch, local);
        local.weigh_field();
        test(batch, local.field(), result);
      });
  return result;
}

CellData HatFields::lumped_masses() const
{
  CellData result(mesh.n_owned, mesh.hats_per_cell);
  samples.visit(
      [&](const Batch &batch, SampleBatch &local)
      {
        for (unsigned q = 0; q < local.n; ++q)
          local.field()[q] = local.scalar_weight(q);
        test(batch, local.field(), result);
      });
  return result;
}
} // namespace hypercircle::internal
