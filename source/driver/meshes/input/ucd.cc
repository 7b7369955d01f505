// The AVS UCD format.

#include "driver/meshes/input/scanner.h"
#include "driver/text.h"

namespace hypercircle::driver
{
void parse_ucd(Scanner &in, RawMesh &mesh)
{
  while (starts_with(in.next_word(), "#"))
    in.line();
  const std::size_t n_nodes = in.as_count(in.integer());
  const std::size_t n_elements = in.as_count(in.integer());
  in.rest_of_line();

  for (std::size_t i = 0; i < n_nodes; ++i)
  {
    const Label label = in.integer();
    in.add_node(mesh.nodes, label, in.point());
  }

  const std::map<std::string, Shape> types = {
      {"pt", Shape::point},           {"line", Shape::line},       {"tri", Shape::triangle},
      {"quad", Shape::quadrilateral}, {"tet", Shape::tetrahedron}, {"hex", Shape::hexahedron},
      {"pyr", Shape::pyramid},        {"prism", Shape::prism}};
  for (std::size_t i = 0; i < n_elements; ++i)
  {
    RawMesh::Element &element = mesh.elements.emplace_back();
    element.label = in.integer();
    mesh.add_to_group(element, in.integer());
    const std::string name = in.word();
    const auto type = types.find(lower_case(name));
    if (type == types.end())
      in.refuse("expected a UCD cell type such as quad or hex, not " + quote(name) + ".");
    element.shape = type->second;
    for (unsigned k = 0; k < element.n_corners(); ++k)
      element.nodes.push_back(in.integer());
    if (element.shape == Shape::pyramid) // Its apex comes first.
      std::rotate(element.nodes.begin(), element.nodes.begin() + 1, element.nodes.end());
  }
  if (!in.at_end())
    mesh.notes.emplace_back("The data after the cells are unused.");
}
} // namespace hypercircle::driver
