// VTK's legacy format for unstructured grids, versions 2 to 5, as text or binary.

#include "driver/meshes/input/scanner.h"
#include "driver/text.h"

#include <cmath>
#include <set>

namespace hypercircle::driver
{
namespace
{
class VtkReader
{
public:
  explicit VtkReader(Scanner &in) : in(in) {}

  RawMesh read()
  {
    has_offsets = in.line().find("ersion 5") != std::string::npos;
    in.rest_of_line(); // The title.
    if (lower_case(in.word()) == "binary")
      in.encoding = Scanner::Encoding::big_endian;
    in.expect("DATASET");
    in.expect("UNSTRUCTURED_GRID");
    while (!in.at_end())
      read_section(lower_case(in.word()));
    if (n_typed != mesh.elements.size())
      in.refuse("the section CELL_TYPES is missing.");
    return std::move(mesh);
  }

private:
  std::size_t count() { return in.as_count(in.integer()); }

  void read_section(const std::string &keyword)
  {
    const std::map<std::string, unsigned> vector_sizes = {
        {"vectors", 3}, {"normals", 3}, {"tensors", 9}, {"global_ids", 1}, {"pedigree_ids", 1}};
    if (keyword == "points")
      read_points();
    else if (keyword == "cells")
      has_offsets ? read_offset_cells() : read_counted_cells();
    else if (keyword == "cell_types")
      read_types();
    else if (keyword == "cell_data" || keyword == "point_data")
    {
      on_cells = keyword == "cell_data";
      n_tuples = in.integer();
    }
    else if (keyword == "scalars")
    {
      const std::string name = in.word();
      const std::string type = in.word();
      const std::string components = in.rest_of_line();
      in.expect("LOOKUP_TABLE");
      read_data(name, type, components.empty() ? 1 : in.to_integer(components), n_tuples);
    }
    else if (keyword == "field")
      read_field();
    else if (vector_sizes.count(keyword) > 0)
    {
      in.word();
      read_data("", in.word(), vector_sizes.at(keyword), n_tuples);
    }
    else if (keyword == "metadata")
      skip_metadata();
    else
      in.refuse("the section " + quote(keyword) + " is not supported.");
  }

  void skip_metadata()
  {
    in.rest_of_line();
    while (!in.at_end() && !in.rest_of_line().empty())
      ;
  }

  /// Reads the numbers that start on the next line.
  std::vector<double> numbers(const std::string &type_name, const std::size_t n)
  {
    const std::string type = lower_case(type_name);
    const auto is = [&](const char *part) { return type.find(part) != std::string::npos; };
    in.rest_of_line();
    std::vector<double> values;
    while (values.size() < n)
      if (is("double") || in.encoding == Scanner::Encoding::text)
        values.push_back(in.value<double>());
      else if (is("float"))
        values.push_back(in.value<float>());
      else
        values.push_back(static_cast<double>(is("char")               ? in.value<std::uint8_t>()
                                             : is("short")            ? in.value<std::int16_t>()
                                             : is("64") || is("long") ? in.value<std::int64_t>()
                                                                      : in.value<std::int32_t>()));
    return values;
  }

  std::int64_t whole(const double value) const
  {
    if (value != std::round(value) || std::abs(value) > 1e15)
      in.refuse("expected a whole number, not " + format("%g", value) + ".");
    return std::llround(value);
  }

  void read_points()
  {
    const std::size_t n = count();
    const std::vector<double> x = numbers(in.word(), 3 * n);
    for (std::size_t i = 0; i < n; ++i)
      in.add_node(mesh, static_cast<Label>(i), {x[3 * i], x[3 * i + 1], x[3 * i + 2]});
  }

  void add_element(const std::vector<double> &list, const std::size_t begin, const std::size_t end)
  {
    if (begin > end || end > list.size())
      in.refuse("the sizes of the cells do not add up.");
    RawMesh::Element element{static_cast<Label>(mesh.elements.size()), Shape::point, 0, {}};
    for (std::size_t i = begin; i < end; ++i)
      element.nodes.push_back(whole(list[i]));
    mesh.elements.push_back(std::move(element));
  }

  void read_counted_cells()
  {
    count();
    const std::vector<double> list = numbers("int", count());
    for (std::size_t i = 0; i < list.size(); i += 1 + mesh.elements.back().nodes.size())
      add_element(list, i + 1, i + 1 + whole(list[i]));
  }

  void read_offset_cells()
  {
    const std::size_t n_offsets = count();
    const std::size_t n_nodes = count();
    in.expect("OFFSETS");
    const std::vector<double> offsets = numbers(in.word(), n_offsets);
    in.expect("CONNECTIVITY");
    const std::vector<double> list = numbers(in.word(), n_nodes);
    for (std::size_t i = 1; i < n_offsets; ++i)
      add_element(list, whole(offsets[i - 1]), whole(offsets[i]));
  }

  void read_types()
  {
    const std::map<std::int64_t, std::pair<Shape, unsigned>> types = {
        {1, {Shape::point, 1}},          {3, {Shape::line, 2}},
        {5, {Shape::triangle, 3}},       {8, {Shape::quadrilateral, 4}},
        {9, {Shape::quadrilateral, 4}},  {10, {Shape::tetrahedron, 4}},
        {11, {Shape::hexahedron, 8}},    {12, {Shape::hexahedron, 8}},
        {13, {Shape::other_solid, 6}},   {14, {Shape::other_solid, 5}},
        {21, {Shape::line, 3}},          {22, {Shape::triangle, 6}},
        {23, {Shape::quadrilateral, 8}}, {24, {Shape::tetrahedron, 10}},
        {25, {Shape::hexahedron, 20}},   {28, {Shape::quadrilateral, 9}},
        {29, {Shape::hexahedron, 27}}};
    const std::vector<double> list = numbers("int", count());
    if (list.size() != mesh.elements.size())
      in.refuse("CELL_TYPES and CELLS differ in length.");
    for (n_typed = 0; n_typed < list.size(); ++n_typed)
    {
      RawMesh::Element &element = mesh.elements[n_typed];
      const std::int64_t number = whole(list[n_typed]);
      const auto type = types.find(number);
      if (type == types.end() || type->second.second != element.nodes.size())
        in.refuse("VTK's cell type " + std::to_string(number) + " with " +
                  std::to_string(element.nodes.size()) + " nodes is not supported.");
      element.shape = type->second.first;
      // Pixels and voxels list their corners row by row.
      for (std::size_t i = 2; (number == 8 || number == 11) && i < element.nodes.size(); i += 4)
        std::swap(element.nodes[i], element.nodes[i + 1]);
    }
  }

  void read_field()
  {
    in.word();
    for (std::size_t n = count(); n > 0; --n)
    {
      std::string name = in.word();
      if (name == "METADATA")
      {
        skip_metadata();
        name = in.word();
      }
      const std::int64_t n_components = in.integer();
      const std::int64_t length = in.integer();
      read_data(name, in.word(), n_components, length);
    }
  }

  void read_data(const std::string &name, const std::string &type, const std::int64_t n_components,
                 const std::int64_t length)
  {
    const std::vector<double> values =
        numbers(type, in.as_count(n_components) * in.as_count(length));
    const std::set<std::string> id_names = {"materialid", "cellentityids", "gmsh:physical"};
    if (!on_cells || id_names.count(lower_case(name)) == 0)
      return;
    if (values.size() != mesh.elements.size())
      in.refuse(quote(name) + " does not have one value for each cell.");
    for (std::size_t i = 0; i < values.size(); ++i)
      mesh.elements[i].id = std::max<std::int64_t>(whole(values[i]), 0); // -1 stands for none.
  }

  Scanner &in;
  RawMesh mesh;
  bool has_offsets = false;
  bool on_cells = false;
  std::int64_t n_tuples = 0;
  std::size_t n_typed = 0;
};
} // namespace

RawMesh parse_vtk(Scanner &in)
{
  return VtkReader(in).read();
}
} // namespace hypercircle::driver
