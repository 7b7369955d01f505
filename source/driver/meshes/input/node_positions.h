#ifndef HYPERCIRCLE_DRIVER_MESHES_INPUT_NODE_POSITIONS_H
#define HYPERCIRCLE_DRIVER_MESHES_INPUT_NODE_POSITIONS_H

#include "driver/meshes/input/raw_mesh.h"

namespace hypercircle::driver
{
/// How far the digits of a file may have moved its nodes.
class Rounding
{
public:
  explicit Rounding(const RawMesh &mesh);

  /// For a node at this distance from the origin.
  double operator()(const double distance) const { return std::max(relative * distance, absolute); }

private:
  double relative = 0.;
  double absolute = 0.;
};

template <int dim>
dealii::Point<dim> in_dimension(const dealii::Point<3> &x)
{
  dealii::Point<dim> point;
  for (unsigned d = 0; d < dim; ++d)
    point[d] = x[d];
  return point;
}

/// Gives the nodes of a mesh in 2D their coordinates in its plane. Refuses one that has none.
void lay_flat(RawMesh &mesh, const Rounding &rounding);
} // namespace hypercircle::driver

#endif
