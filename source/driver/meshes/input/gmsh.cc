// Gmsh's formats 2.2 and 4.1, as text or binary.

#include "driver/meshes/input/scanner.h"
#include "driver/text.h"

namespace hypercircle::driver
{
namespace
{
class GmshReader
{
public:
  explicit GmshReader(Scanner &in) : in(in) {}

  RawMesh read()
  {
    while (!in.at_end())
    {
      const std::string section = in.line();
      if (section[0] != '$')
        in.refuse("expected a section, not " + quote(section) + ".");
      if (read_section(section))
        in.expect("$End" + section.substr(1));
      else
        in.skip_past("$End" + section.substr(1));
    }
    apply_ids_in_names();
    return std::move(mesh);
  }

private:
  bool read_section(const std::string &section)
  {
    if (section == "$PartitionedEntities")
      in.refuse("the mesh is partitioned. Save it in one piece.");
    if (section == "$MeshFormat")
      read_format();
    else if (version == 0 && section != "$Comments")
      in.refuse("the file does not start with $MeshFormat. Save it in format 2.2 or 4.1.");
    else if (section == "$PhysicalNames")
      read_names();
    else if (section == "$Entities")
      read_entities();
    else if (section == "$Nodes")
      version == 2 ? read_node_list() : read_node_blocks();
    else if (section == "$Elements")
      version == 2 ? read_element_list() : read_element_blocks();
    else
      return false;
    return true;
  }

  void read_format()
  {
    const std::string number = in.word();
    if (number != "4.1" && number.rfind('2', 0) != 0)
      in.refuse("Gmsh's format " + quote(number) +
                " is not supported. Save the mesh in 2.2 or 4.1.");
    version = number == "4.1" ? 4 : 2;
    const bool is_binary = in.integer() == 1;
    has_long_sizes = in.integer() == 8;
    in.rest_of_line();
    if (!is_binary)
      return;
    in.encoding = Scanner::Encoding::little_endian;
    if (in.value<std::int32_t>() != 1)
      in.encoding = Scanner::Encoding::big_endian;
  }

  std::int64_t integer() { return in.value<std::int32_t>(); }
  std::int64_t size() { return has_long_sizes ? in.value<std::int64_t>() : integer(); }
  std::size_t count() { return in.as_count(size()); }
  std::array<double, 3> point()
  {
    return {in.value<double>(), in.value<double>(), in.value<double>()};
  }

  void read_names()
  {
    for (std::size_t n = in.as_count(in.integer()); n > 0; --n)
    {
      const std::int64_t dimension = in.integer();
      const std::int64_t tag = in.integer();
      std::string name = in.rest_of_line();
      name.erase(std::remove(name.begin(), name.end(), '"'), name.end());
      if (dimension < 0 || dimension > 3)
        in.refuse("a physical group has the dimension " + std::to_string(dimension) + ".");
      mesh.names.at(dimension)[decode(name)] = tag;
    }
  }

  /// deal.II writes an id into a name, as in "BoundaryID: 3, ManifoldID: 1".
  void apply_ids_in_names()
  {
    std::map<std::pair<unsigned, std::int64_t>, std::int64_t> ids;
    for (unsigned dimension = 0; dimension < 4; ++dimension)
      for (auto &[name, tag] : mesh.names.at(dimension))
        for (const std::string &part : split(name, ','))
          if (const auto pair = split(part, ':');
              pair.size() == 2 && (pair[0] == "BoundaryID" || pair[0] == "MaterialID"))
          {
            const std::int64_t id = in.to_integer(pair[1]);
            ids[{dimension, tag}] = id;
            tag = id;
          }
    for (RawMesh::Element &element : mesh.elements)
      if (const auto id = ids.find({dimension_of(element.shape), element.id}); id != ids.end())
        element.id = id->second;
  }

  void read_entities()
  {
    const std::array<std::size_t, 4> counts = {count(), count(), count(), count()};
    for (unsigned dimension = 0; dimension < 4; ++dimension)
      for (std::size_t i = 0; i < counts.at(dimension); ++i)
      {
        std::vector<std::int64_t> &tags = groups[{dimension, integer()}];
        for (unsigned k = 0; k < (dimension == 0 ? 1 : 2); ++k)
          point();
        for (std::size_t n = count(); n > 0; --n)
          tags.push_back(std::abs(integer()));
        for (std::size_t n = dimension == 0 ? 0 : count(); n > 0; --n)
          integer();
      }
  }

  void read_node_list()
  {
    for (std::size_t n = in.as_count(in.to_integer(in.line())); n > 0; --n)
    {
      const Label label = integer();
      in.add_node(mesh, label, point());
    }
  }

  /// Returns the number of blocks.
  std::size_t read_block_header()
  {
    const std::size_t n_blocks = count();
    for (unsigned k = 0; k < 3; ++k)
      size();
    return n_blocks;
  }

  void read_node_blocks()
  {
    for (std::size_t blocks = read_block_header(); blocks > 0; --blocks)
    {
      const std::int64_t dimension = integer();
      integer();
      const std::int64_t n_parameters = integer() == 1 ? dimension : 0;
      std::vector<Label> labels;
      for (std::size_t n = count(); n > 0; --n)
        labels.push_back(size());
      for (const Label label : labels)
      {
        in.add_node(mesh, label, point());
        for (std::int64_t k = 0; k < n_parameters; ++k)
          in.value<double>();
      }
    }
  }

  void read_element_list()
  {
    const bool is_text = in.encoding == Scanner::Encoding::text;
    const std::size_t total = mesh.elements.size() + in.as_count(in.to_integer(in.line()));
    while (mesh.elements.size() < total)
    {
      const Label text_label = is_text ? integer() : 0;
      const std::int64_t type = integer();
      std::size_t n = is_text ? 1 : in.as_count(integer());
      for (const std::size_t n_tags = in.as_count(integer()); n > 0; --n)
      {
        const Label label = is_text ? text_label : integer();
        const std::int64_t group = n_tags > 0 ? std::abs(integer()) : 0;
        for (std::size_t k = 1; k < n_tags; ++k)
          integer();
        read_element(label, type, {group});
      }
    }
  }

  void read_element_blocks()
  {
    for (std::size_t blocks = read_block_header(); blocks > 0; --blocks)
    {
      std::vector<std::int64_t> tags = groups[{integer(), integer()}];
      // A second group is enough for the note on overlapping ones.
      tags.resize(std::clamp<std::size_t>(tags.size(), 1, 2));
      const std::int64_t type = integer();
      for (std::size_t n = count(); n > 0; --n)
        read_element(size(), type, tags);
    }
  }

  void read_element(const Label label, const std::int64_t type,
                    const std::vector<std::int64_t> &ids)
  {
    static const std::map<std::int64_t, std::pair<Shape, unsigned>> types = {
        {1, {Shape::line, 2}},          {2, {Shape::triangle, 3}},
        {3, {Shape::quadrilateral, 4}}, {4, {Shape::tetrahedron, 4}},
        {5, {Shape::hexahedron, 8}},    {6, {Shape::other_solid, 6}},
        {7, {Shape::other_solid, 5}},   {8, {Shape::line, 3}},
        {9, {Shape::triangle, 6}},      {10, {Shape::quadrilateral, 9}},
        {11, {Shape::tetrahedron, 10}}, {12, {Shape::hexahedron, 27}},
        {13, {Shape::other_solid, 18}}, {14, {Shape::other_solid, 14}},
        {15, {Shape::point, 1}},        {16, {Shape::quadrilateral, 8}},
        {17, {Shape::hexahedron, 20}}};
    const auto known = types.find(type);
    if (known == types.end())
      in.refuse("Gmsh's element type " + std::to_string(type) +
                " is not supported. Use cells of order 1 or 2.");
    const auto [shape, n_nodes] = known->second;

    constexpr std::array<unsigned, 27> hexahedron_to_vtk = {0,  1,  2,  3,  4,  5,  6,  7,  8,
                                                            11, 16, 9,  17, 10, 18, 19, 12, 15,
                                                            13, 14, 24, 22, 20, 21, 23, 25, 26};
    std::vector<Label> nodes(n_nodes);
    for (unsigned i = 0; i < n_nodes; ++i)
      nodes[shape == Shape::hexahedron ? hexahedron_to_vtk.at(i) : i] =
          version == 2 ? integer() : size();
    for (const std::int64_t id : ids)
      mesh.elements.push_back({label, shape, id, nodes});
  }

  Scanner &in;
  RawMesh mesh;
  unsigned version = 0;
  bool has_long_sizes = true;
  /// The physical groups of each entity, by its dimension and tag.
  std::map<std::pair<std::int64_t, std::int64_t>, std::vector<std::int64_t>> groups;
};
} // namespace

RawMesh parse_gmsh(Scanner &in)
{
  return GmshReader(in).read();
}
} // namespace hypercircle::driver
