#include "extraction/fields/fe_field.h"

namespace hypercircle::internal
{
FEField raise_degree(const Mesh &mesh, const FEField &field)
{
  FEField result(mesh, mesh.n_owned, field.degrees,
                 mesh.by_degree([&](const unsigned k) { return Space::nodal(mesh.kind, k + 1); }),
                 field.n_components);
  for (const unsigned degree : mesh.degrees)
  {
    Indices cells;
    for (unsigned cell = 0; cell < mesh.n_owned; ++cell)
      if (field.degrees[cell] == degree)
        cells.push_back(cell);
    const TensorProduct map = field.spaces[degree].values(result.spaces[degree].nodes());
    LaneVector low(std::size_t{field.n_components} * map.columns());
    LaneVector high(std::size_t{field.n_components} * map.rows());
    for (const Batch &batch : batches(cells))
    {
      field.values.gather(batch, low.data());
      for (std::size_t c = 0; c < field.n_components; ++c)
        map.apply(&low[c * map.columns()], &high[c * map.rows()]);
      result.values.scatter(batch, high.data());
    }
  }
  return result;
}
} // namespace hypercircle::internal
