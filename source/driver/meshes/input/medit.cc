// Medit's format, as text (.mesh) or binary (.meshb), in the versions 1 to 4.

#include "driver/meshes/input/scanner.h"
#include "driver/text.h"

namespace hypercircle::driver
{
namespace
{
struct MeditKeyword
{
  const char *name;
  std::int64_t code; ///< In a binary file.
  Shape shape = Shape::point;
  unsigned n_nodes = 0;
};

constexpr std::array<MeditKeyword, 17> medit_keywords = {
    {{"dimension", 3},
     {"vertices", 4},
     {"end", 54},
     {"edges", 5, Shape::line, 2},
     {"triangles", 6, Shape::triangle, 3},
     {"quadrilaterals", 7, Shape::quadrilateral, 4},
     {"tetrahedra", 8, Shape::tetrahedron, 4},
     {"prisms", 9, Shape::prism, 6},
     {"hexahedra", 10, Shape::hexahedron, 8},
     {"pyramids", 49, Shape::pyramid, 5},
     {"trianglesp2", 24, Shape::triangle, 6},
     {"edgesp2", 25, Shape::line, 3},
     {"quadrilateralsq2", 27, Shape::quadrilateral, 9},
     {"tetrahedrap2", 30, Shape::tetrahedron, 10},
     {"hexahedraq2", 33, Shape::hexahedron, 27},
     {"prismsp2", 86, Shape::prism, 18},
     {"pyramidsp2", 87, Shape::pyramid, 14}}};

/// Whether a keyword of a binary file holds polygons, polyhedra, or cells of order 3 or 4.
bool holds_other_cells(const std::int64_t code)
{
  return code == 46 || code == 47 || (code >= 88 && code <= 91) || (code >= 96 && code <= 103);
}

/// Medit fixes no order of the nodes after the corners of a solid that is no tetrahedron. Each
/// place of VTK's order takes the node that is nearest to it.
void sort_nodes(const RawMesh &mesh, RawMesh::Element &element)
{
  const Topology &shape = topology(element.shape);
  std::vector<std::vector<unsigned>> places;
  places.reserve(shape.edges.size());
  for (const auto &[a, b] : shape.edges)
    places.push_back({a, b});
  for (const unsigned face : {5, 3, 2, 4, 0, 1})
    if (element.shape == Shape::hexahedron)
      places.push_back(shape.faces[face]);
  for (unsigned p = 0, i = shape.n_corners; p < places.size(); ++p, ++i)
  {
    dealii::Point<3> centre;
    for (const unsigned corner : places[p])
      centre += mesh.position(element, corner) / static_cast<double>(places[p].size());
    for (unsigned other = i + 1; other < element.nodes.size(); ++other)
      if (mesh.position(element, other).distance(centre) <
          mesh.position(element, i).distance(centre))
        std::swap(element.nodes[i], element.nodes[other]);
  }
}

class MeditReader
{
public:
  MeditReader(Scanner &in, RawMesh &mesh) : in(in), mesh(mesh), file_size(in.rest().size()) {}

  void read()
  {
    skip_comments();
    is_text ? void(in.word()) : void(in.take(4));
    version = in.value<std::int32_t>();
    if (version < 0 || version > 4)
      in.refuse("Medit's version " + std::to_string(version) + " is not supported.");
    for (skip_comments(); is_text ? !in.at_end() : !in.rest().empty(); skip_comments())
    {
      const std::string name = is_text ? in.word() : std::to_string(in.value<std::int32_t>());
      const auto *keyword = std::find_if(medit_keywords.begin(), medit_keywords.end(),
                                         [&](const MeditKeyword &known) {
                                           return is_text ? lower_case(name) == known.name
                                                          : name == std::to_string(known.code);
                                         });
      const std::string known = keyword == medit_keywords.end() ? "" : keyword->name;
      if (known == "end")
        return;
      const std::int64_t next = is_text       ? 0
                                : version < 3 ? in.value<std::int32_t>()
                                              : in.value<std::int64_t>();
      skip_comments();
      if (known == "dimension")
        dimension = in.value<std::int32_t>();
      else if (known == "vertices")
        read_vertices();
      else if (!known.empty())
        read_elements(*keyword);
      else
        skip(name, next);
    }
  }

private:
  std::int64_t integer()
  {
    return version < 4 ? in.value<std::int32_t>() : in.value<std::int64_t>();
  }

  void skip_comments()
  {
    while (is_text && starts_with(in.next_word(), "#"))
      in.line();
  }

  void skip(const std::string &name, const std::int64_t next)
  {
    for (const char *cells :
         {"triangles", "quadrilaterals", "tetrahedra", "hexahedra", "prisms", "pyramids", "poly"})
      if (is_text ? starts_with(lower_case(name), cells) : holds_other_cells(std::stoll(name)))
        in.refuse("the section " + quote(name) +
                  " holds cells that are not supported. Save the mesh in Gmsh's format, with cells "
                  "of order 1 or 2.");
    mesh.unused["sections"].insert(quote(name));
    if (!is_text)
      in.take(next == 0 ? in.rest().size()
                        : static_cast<std::size_t>(next) - (file_size - in.rest().size()));
    while (is_text && in.next_word().find_first_of("+-.0123456789") == 0)
      in.word();
  }

  void read_vertices()
  {
    if (dimension != 2 && dimension != 3)
      in.refuse("a Dimension of 2 or 3 must come before the vertices.");
    for (std::size_t n = in.as_count(integer()); n > 0; --n)
    {
      skip_comments();
      dealii::Point<3> x;
      for (unsigned d = 0; d < dimension; ++d)
        x[d] = version == 1 ? in.value<float>() : in.value<double>();
      in.add_node(mesh.nodes, static_cast<Label>(mesh.nodes.size()) + 1, x);
      if (integer() != 0)
        mesh.unused["ids"].insert("the references of the vertices");
    }
  }

  void read_elements(const MeditKeyword &keyword)
  {
    for (std::size_t n = in.as_count(integer()); n > 0; --n)
    {
      skip_comments();
      RawMesh::Element &element = mesh.elements.emplace_back();
      element.label = static_cast<Label>(mesh.elements.size());
      element.shape = keyword.shape;
      for (unsigned k = 0; k < keyword.n_nodes; ++k)
        element.nodes.push_back(integer());
      const std::int64_t reference = std::max(integer(), -std::numeric_limits<std::int64_t>::max());
      mesh.add_to_group(element, std::abs(reference));
    }
  }

  Scanner &in;
  RawMesh &mesh;
  const std::size_t file_size;
  const bool is_text = in.encoding == Scanner::Encoding::text;
  std::int64_t version = 0;
  std::int64_t dimension = 0;
};
} // namespace

void parse_medit(Scanner &in, RawMesh &mesh)
{
  MeditReader(in, mesh).read();
  for (RawMesh::Element &element : mesh.elements)
    if (element.nodes.size() > 10)
      sort_nodes(mesh, element);
}
} // namespace hypercircle::driver
