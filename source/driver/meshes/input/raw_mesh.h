#ifndef HYPERCIRCLE_DRIVER_MESHES_INPUT_RAW_MESH_H
#define HYPERCIRCLE_DRIVER_MESHES_INPUT_RAW_MESH_H

#include <deal.II/base/point.h>

#include <array>
#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <unordered_map>
#include <vector>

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
  pyramid,
  prism,
  hexahedron
};

/// A shape with the node numbers of VTK.
struct Topology
{
  unsigned dimension;
  unsigned n_corners;
  std::vector<std::array<unsigned, 2>> edges; ///< In the order of their middle nodes.
  std::vector<std::vector<unsigned>> faces;   ///< In the order of Abaqus' sides.
};

const Topology &topology(Shape shape);

/// The shape of a face, from its number of corners.
Shape face_shape(std::size_t n_corners);

/// The contents of a mesh file.
struct RawMesh
{
  /// A curve, a surface or a volume of the model from which Gmsh made the mesh.
  struct Entity
  {
    bool is_known() const { return tag > 0; }
    bool operator==(const Entity &other) const
    {
      return tag == other.tag && dimension == other.dimension;
    }

    std::int32_t tag = 0;
    std::uint8_t dimension = 0;
    bool is_smooth =
        false; ///< The file shows that it comes from a model, and not from a conversion.
  };

  struct Element
  {
    unsigned dimension() const { return topology(shape).dimension; }
    unsigned n_corners() const { return topology(shape).n_corners; }

    Label label = 0;
    Shape shape = Shape::point;
    std::vector<std::int64_t> groups; ///< Their numbers. Zero is none.
    std::vector<Label> nodes;         ///< In the order of VTK: corners, edges, faces, centre.
    Entity entity{};
  };

  /// That of the cells.
  unsigned dimension() const;

  /// @name Messages start with the name of the file
  /// @{
  [[noreturn]] void refuse(const std::string &message) const;
  [[noreturn]] void refuse(const Element &element, const std::string &message) const;
  /// @}

  /// Refuses a node that the file lacks.
  const dealii::Point<3> &position(const Element &element, unsigned i) const;

  /// Refuses an element in too many groups.
  void add_to_group(Element &element, std::int64_t number) const;

  /// Adds a note that ends in a count, unless that is zero.
  void note(std::size_t count, const std::string &text);

  /// The notes, and one for each kind of thing that is unused.
  std::vector<std::string> all_notes() const;

  std::string file;
  std::unordered_map<Label, dealii::Point<3>> nodes;
  std::unordered_map<Label, Entity> node_entities; ///< For the nodes inside curves and surfaces.
  std::vector<Element> elements;
  /// The numbers of named groups, for each dimension of their elements.
  std::array<std::map<std::string, std::int64_t>, 4> names;
  /// Each stands for the boundary faces whose corners are all in it.
  std::map<std::string, std::vector<Label>> node_sets;

  /// The arrays of cell data that formulas name, by those names and by the labels of the elements.
  std::map<std::string, std::unordered_map<Label, double>> arrays;
  /// The entry for an array of the file if a formula names it, and otherwise null.
  std::unordered_map<Label, double> *wanted_array(const std::string &name);
  std::set<std::string> formula_words; ///< The names that formulas use and do not define.

  /// Further names of groups and node sets, with the names that they stand for.
  std::map<std::string, std::string> aliases;
  /// The groups that stand for those of their faces which are on the boundary.
  std::set<std::int64_t> exterior_groups;
  bool takes_ids_from_entities = false; ///< A Gmsh file has no physical group at all.
  bool keeps_cells = false; ///< As in MeshFile. The cells and their ids then stay as they are.
  /// The names or numbers of the groups of faces along which the mesh is cut if they lie inside it.
  std::vector<std::string> held_faces;

  std::vector<std::string> notes;
  /// What the file holds to no effect, by its kind, such as "keywords".
  std::map<std::string, std::set<std::string>> unused;
  std::string why_no_groups; ///< If the export has lost them.
};

/// Gives the bytes of a file that another includes.
using FileReader = std::function<std::string(const std::string &path)>;

/// Tells the format from the contents. doc/mesh-files.md says why no library does this.
RawMesh parse_mesh_file(const std::string &bytes, const std::string &name,
                        const FileReader &read_included = {},
                        std::set<std::string> formula_words = {});

class Scanner;
void parse_abaqus(Scanner &in, RawMesh &mesh, const FileReader &read_included);
void parse_gmsh(Scanner &in, RawMesh &mesh);
void parse_medit(Scanner &in, RawMesh &mesh);
void parse_ucd(Scanner &in, RawMesh &mesh);
void parse_vtk(Scanner &in, RawMesh &mesh);
void parse_vtu(Scanner &in, RawMesh &mesh);

/// Cuts all cells into simplices if they are of several kinds, or prisms, pyramids, collapsed
/// or concave quadrilaterals.
void cut_mixed_cells(RawMesh &mesh);
} // namespace hypercircle::driver

#endif
