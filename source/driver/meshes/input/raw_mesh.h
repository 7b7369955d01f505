#ifndef HYPERCIRCLE_DRIVER_MESHES_INPUT_RAW_MESH_H
#define HYPERCIRCLE_DRIVER_MESHES_INPUT_RAW_MESH_H

#include <array>
#include <cstdint>
#include <map>
#include <string>
#include <unordered_map>
#include <vector>

/**
 * @file
 * Readers of mesh files. dealii::GridIn cannot serve: depending on the format it drops ids or keeps
 * inverted cells without a word, takes no second-order cells, and in a Release build checks little.
 */

#include <deal.II/grid/tria.h>

namespace hypercircle::driver
{
/// A node or an element, as its file numbers it.
using Label = std::int64_t;

enum class Shape
{
  point,
  line,
  triangle,
  quadrilateral,
  tetrahedron,
  hexahedron,
  other_solid
};

constexpr unsigned dimension_of(const Shape shape)
{
  constexpr std::array<unsigned, 7> dimensions = {0, 1, 2, 2, 3, 3, 3};
  return dimensions.at(static_cast<unsigned>(shape));
}

/// The contents of a mesh file.
struct RawMesh
{
  struct Element
  {
    Label label = 0;
    Shape shape = Shape::point;
    std::int64_t id = 0;      ///< The material or the boundary id.
    std::vector<Label> nodes; ///< In the order of VTK: corners, edges, faces, centre.
  };

  std::unordered_map<Label, std::array<double, 3>> nodes;
  std::vector<Element> elements;
  /// The ids of named groups, for each dimension of their elements.
  std::array<std::map<std::string, std::int64_t>, 4> names;
};

/// Tells the format from the contents. Messages start with @p name.
RawMesh parse_mesh_file(const std::string &bytes, const std::string &name);

class Scanner;
RawMesh parse_abaqus(Scanner &in);
RawMesh parse_gmsh(Scanner &in);
RawMesh parse_ucd(Scanner &in);
RawMesh parse_vtk(Scanner &in);

/// Makes a triangulation of a file's cells. Inverted cells are turned over, and curved ones get a
/// manifold each. Returns what the user should know of the file. Refusals start with @p name.
template <int dim>
std::vector<std::string> triangulate(const RawMesh &raw, const std::string &name,
                                     dealii::Triangulation<dim> &mesh);
} // namespace hypercircle::driver

#endif
