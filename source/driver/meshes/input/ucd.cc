// The AVS UCD format.

#include "driver/meshes/input/scanner.h"
#include "driver/text.h"

namespace hypercircle::driver
{
RawMesh parse_ucd(Scanner &in)
{
  while (Scanner(in).word()[0] == '#')
    in.line();
  const std::size_t n_nodes = in.as_count(in.integer());
  const std::size_t n_elements = in.as_count(in.integer());
  in.rest_of_line();

  RawMesh mesh;
  for (std::size_t i = 0; i < n_nodes; ++i)
  {
    const Label label = in.integer();
    in.add_node(mesh, label, {in.real(), in.real(), in.real()});
  }

  const std::map<std::string, std::pair<Shape, unsigned>> types = {
      {"pt", {Shape::point, 1}},        {"line", {Shape::line, 2}},
      {"tri", {Shape::triangle, 3}},    {"quad", {Shape::quadrilateral, 4}},
      {"tet", {Shape::tetrahedron, 4}}, {"hex", {Shape::hexahedron, 8}},
      {"pyr", {Shape::other_solid, 5}}, {"prism", {Shape::other_solid, 6}}};
  for (std::size_t i = 0; i < n_elements; ++i)
  {
    RawMesh::Element &element = mesh.elements.emplace_back();
    element.label = in.integer();
    element.id = in.integer();
    const std::string name = in.word();
    const auto type = types.find(lower_case(name));
    if (type == types.end())
      in.refuse("expected a UCD cell type such as quad or hex, not " + quote(name) + ".");
    element.shape = type->second.first;
    for (unsigned k = 0; k < type->second.second; ++k)
      element.nodes.push_back(in.integer());
  }
  return mesh;
}
} // namespace hypercircle::driver
