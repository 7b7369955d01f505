#ifndef HYPERCIRCLE_DRIVER_MESHES_SHAPES_CAD_MODEL_H
#define HYPERCIRCLE_DRIVER_MESHES_SHAPES_CAD_MODEL_H

#include "driver/meshes/shapes/fit.h"

#include <string>

namespace hypercircle::driver
{
/// The faces and the edges of a STEP, IGES or BREP file, which OpenCASCADE reads.
class CadModel
{
public:
  /// A face or an edge.
  struct Part
  {
    SharedLocus locus; ///< The whole surface or curve, also beyond the rim of the part.
    bool is_flat;
    Coordinates low, high; ///< The corners of a box round the part.
  };

  /**
   * Reads a file for a mesh that has this dimension and this length of the diagonal of its box. The
   * file is scaled to the units of the mesh. It throws InvalidInput with the cause, also if deal.II
   * has no OpenCASCADE.
   */
  CadModel(const std::string &path, unsigned dim, double mesh_size);

  /// The part that holds the nodes of one face or edge of the mesh, and is nearest to its centre.
  const Part *find(const Evidence &facet) const;

private:
  unsigned dim;
  double tolerance = 0.;
  std::vector<Part> faces, edges;
};
} // namespace hypercircle::driver

#endif
