#ifndef HYPERCIRCLE_DRIVER_MESHES_INPUT_ABAQUS_TYPES_H
#define HYPERCIRCLE_DRIVER_MESHES_INPUT_ABAQUS_TYPES_H

#include "driver/meshes/input/raw_mesh.h"

#include <optional>

namespace hypercircle::driver
{
struct AbaqusType
{
  Shape shape;
  unsigned n_nodes;
  unsigned most_nodes;      ///< Further ones orient a beam, or lie in the faces of a solid.
  bool is_left_out = false; ///< As a mass, a spring or a connector is.
};

/// For a name in lower case, such as c3d20r. It is empty for one that is not supported.
std::optional<AbaqusType> abaqus_type(const std::string &name);
} // namespace hypercircle::driver

#endif
