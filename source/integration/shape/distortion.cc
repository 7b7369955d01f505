#include "integration/shape/distortion.h"

#include "integration/points/shape_bounds.h"

namespace hypercircle::internal
{
namespace
{
/// At least the norm of the derivative of a remainder by the mapped coordinates. Row d of the
/// inverse Jacobian is no longer than the product of the other columns over the determinant.
double bound_distortion(const CellKind kind, const ShapeRemainder &remainder,
                        const Coordinates &columns, const double least_determinant)
{
  const double third = kind.dim == 2 ? 1. : columns[2];
  return dot(remainder.slopes, {columns[1] * third, columns[0] * third, columns[0] * columns[1]}) *
         kind.volume() / least_determinant;
}

Coordinates in_lane(const std::array<Lanes, 3> &vectors, const unsigned lane)
{
  return {vectors[0][lane], vectors[1][lane], vectors[2][lane]};
}
} // namespace

Indices bound_distortions(Mesh &mesh)
{
  Indices cells;
  for (unsigned k = 0; k < mesh.n_owned; ++k)
    if (mesh.cells[k].is_moved || mesh.shape.remainders.count(k) > 0)
      cells.push_back(k);
  Indices inverted;
  const auto work = [&](const std::size_t begin, const std::size_t end) -> Commit
  {
    MappedPoints centres(mesh, Rule::gauss(mesh.kind, 1));
    ShapeBounds bounds(mesh, mesh.geometry_degree);
    Indices found;
    for (const Batch &batch : batches({&cells[begin], &cells[end - 1] + 1}))
    {
      centres.reinit(batch);
      bounds.reinit(centres);
      const std::array<Lanes, 3> columns = bounds.bound_columns(centres);
      std::optional<std::array<Lanes, 3>> rows;
      for (unsigned l = 0; l < batch.size; ++l)
        if (const auto entry = mesh.shape.remainders.find(batch.cells[l]);
            !(bounds.least_determinant[l] > 0.))
          found.push_back(batch.cells[l]);
        else if (entry != mesh.shape.remainders.end())
        {
          ShapeRemainder &remainder = entry->second;
          remainder.distortion = bound_distortion(mesh.kind, remainder, in_lane(columns, l),
                                                  bounds.least_determinant[l]);
          if (remainder.distortion <= great_distortion &&
              !(mesh.kind.is_tetrahedron() &&
                bounds.greatest_determinant[l] > 3. * bounds.least_determinant[l]))
            continue;
          if (!rows)
            rows = bounds.bound_inverse_rows(batch);
          remainder.distortion =
              std::min(remainder.distortion, dot(remainder.slopes, in_lane(*rows, l)));
        }
    }
    return [&inverted, found] { inverted.insert(inverted.end(), found.begin(), found.end()); };
  };
  mesh.ranks.collectively([&] { for_each_chunk(cells.size(), 2048, work); });
  return inverted;
}
} // namespace hypercircle::internal
