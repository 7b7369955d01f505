#ifndef HYPERCIRCLE_DRIVER_EXTENT_H
#define HYPERCIRCLE_DRIVER_EXTENT_H

#include "core/parallel/communicator.h"
#include "extraction/to_quadrature.h"

#include <deal.II/base/bounding_box.h>

namespace hypercircle::internal
{
/// The box round some points. Unlike deal.II's, it may be empty, as on a rank without cells.
struct Extent
{
  void add(const Coordinates &x)
  {
    for (unsigned d = 0; d < 3; ++d)
      std::tie(low[d], high[d]) = std::pair(std::min(low[d], x[d]), std::max(high[d], x[d]));
  }
  /// Adds the points of the other ranks. Collective.
  void share(const Communicator &ranks)
  {
    for (unsigned d = 0; d < 3; ++d)
      std::tie(low[d], high[d]) = std::pair(ranks.min(low[d]), ranks.max(high[d]));
  }
  template <int dim>
  dealii::BoundingBox<dim> box() const
  {
    return dealii::BoundingBox<dim>(std::pair(to_point<dim>(low), to_point<dim>(high)));
  }

  Coordinates low = {1e300, 1e300, 1e300}, high = {-1e300, -1e300, -1e300};
};
} // namespace hypercircle::internal

#endif
