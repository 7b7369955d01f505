// VTK's legacy format for unstructured grids, versions 2 to 5, as text or binary.

#include "driver/files.h"
#include "driver/meshes/input/vtk_grid.h"
#include "driver/text.h"

namespace hypercircle::driver
{
namespace
{
/// Empty lines mean something in this format, but do not survive every editor. So names and strings
/// end where a line looks like the head of an array: they have their spaces escaped.
class VtkReader
{
public:
  VtkReader(Scanner &in, RawMesh &mesh) : in(in), mesh(mesh) {}

  void read()
  {
    const bool points_repeat = is_from_deal_ii(in.rest());
    in.line();
    std::string form = in.line();
    if (lower_case(in.next_word()) != "dataset") // That was the title.
      form = in.word();
    if (lower_case(form) == "binary")
      in.encoding = Scanner::Encoding::big_endian;
    in.expect("DATASET");
    const std::string name = quote(Path(mesh.file).filename());
    if (const std::string kind = in.word(); lower_case(kind) != "unstructured_grid")
      in.refuse("a dataset of the kind " + quote(kind) + " is not supported. Convert it: " +
                (lower_case(kind) == "polydata" ? "gmsh " + name + " -save -o mesh.msh"
                                                : "meshio convert " + name + " mesh.vtu"));
    while (!in.at_end())
      read_section(lower_case(in.word()));
    add_vtk_pieces({std::move(grid)}, points_repeat, mesh);
  }

private:
  std::size_t count() { return in.as_count(in.integer()); }

  void read_section(const std::string &keyword)
  {
    static const std::map<std::string, unsigned> sizes = {
        {"vectors", 3},    {"normals", 3},      {"tensors", 9},   {"tensors6", 6},
        {"global_ids", 1}, {"pedigree_ids", 1}, {"edge_flags", 1}};
    if (keyword == "points")
    {
      const std::size_t n = count();
      grid.points = numbers(in.word(), 3 * n);
    }
    else if (keyword == "cells")
      read_cells();
    else if (keyword == "cell_types")
      grid.types = numbers("int", count());
    else if (keyword == "cell_data" || keyword == "point_data")
    {
      place = keyword == "cell_data" ? VtkPiece::Place::cells : VtkPiece::Place::points;
      n_tuples = in.integer();
    }
    else if (keyword == "field")
      read_field();
    else if (keyword == "scalars")
      read_scalars();
    else if (keyword == "lookup_table" || keyword == "color_scalars")
    {
      const std::string name = in.word();
      const std::int64_t n = in.integer();
      keyword == "lookup_table" ? read_array("", "unsigned_char", 4, n)
                                : read_array(name, "unsigned_char", n, n_tuples);
      // As text, VTK writes bytes as colours from 0 to 1.
      if (keyword == "color_scalars" && grid.id_name == name &&
          in.encoding == Scanner::Encoding::text)
        for (double &id : grid.ids)
          id = std::round(255. * id);
    }
    else if (keyword == "texture_coordinates" || sizes.count(keyword) > 0)
    {
      const std::string name = in.word();
      const std::int64_t n = sizes.count(keyword) > 0 ? sizes.at(keyword) : in.integer();
      read_array(name, in.word(), n, n_tuples);
    }
    else
      in.refuse("the section " + quote(keyword) + " is not supported.");
  }

  static std::vector<std::string> words_of(const std::string &line)
  {
    std::istringstream stream(line);
    return {std::istream_iterator<std::string>(stream), {}};
  }

  void skip_metadata()
  {
    if (lower_case(in.next_word()) != "metadata")
      return;
    const auto is_head = [](const std::vector<std::string> &words)
    {
      const std::string first = words.empty() ? "" : lower_case(words[0]);
      if (first == "information" || first == "name" || first == "data")
        return words.size() == 4 && lower_case(words[2]) != "location" &&
               std::isalpha(static_cast<unsigned char>(words[3][0])) != 0;
      return words.size() > 1 || first == "null_array";
    };
    while (!in.at_end() && !is_head(words_of(in.next_line())))
      in.line();
  }

  /// Reads the numbers that start on the next line.
  std::vector<double> numbers(const std::string &type, const std::size_t n)
  {
    in.rest_of_line();
    std::vector<double> values = read_vtk_numbers(in, type, n);
    skip_metadata();
    return values;
  }

  void read_cells()
  {
    const std::size_t n_cells = count();
    const std::size_t length = count();
    if (lower_case(in.next_word()) == "offsets")
    {
      in.word();
      grid.ends = numbers(in.word(), n_cells);
      if (n_cells > 0)
        grid.ends.erase(grid.ends.begin());
      in.expect("CONNECTIVITY");
      grid.connectivity = numbers(in.word(), length);
      return;
    }
    const std::vector<double> list = numbers("int", length);
    for (auto size = list.begin(); size != list.end();)
    {
      if (!(*size >= 0. && *size < static_cast<double>(list.end() - size)))
        in.refuse("the sizes of the cells do not add up.");
      const auto end = size + 1 + static_cast<std::ptrdiff_t>(*size);
      grid.connectivity.insert(grid.connectivity.end(), size + 1, end);
      grid.ends.push_back(grid.connectivity.size());
      size = end;
    }
  }

  void read_scalars()
  {
    const std::vector<std::string> words = words_of(in.rest_of_line());
    if (words.size() < 2)
      in.refuse("SCALARS needs a name and a type.");
    in.expect("LOOKUP_TABLE");
    read_array(words[0], words[1], words.size() > 2 ? in.to_integer(words[2]) : 1, n_tuples);
  }

  void read_field()
  {
    in.word();
    for (std::size_t n = count(); n > 0; --n)
      if (const std::string name = in.word(); name != "NULL_ARRAY")
      {
        const std::int64_t n_components = in.integer();
        const std::int64_t length = in.integer();
        read_array(name, in.word(), n_components, length);
      }
  }

  void skip_strings(std::size_t n)
  {
    for (; n > 0 && in.encoding == Scanner::Encoding::text &&
           words_of(in.next_line()).size() == 1 && in.next_word() != "METADATA";
         --n)
      in.line();
    for (; n > 0 && in.encoding != Scanner::Encoding::text; --n)
    {
      // The two highest bits tell how many bytes the length has.
      const std::uint64_t first = in.value<std::uint8_t>();
      std::uint64_t length = first & 63U;
      for (const unsigned char byte : in.take((8U >> (first >> 6U)) - 1))
        length = length << 8U | byte;
      in.take(length);
    }
  }

  void read_array(const std::string &name, const std::string &type_name,
                  const std::int64_t n_components, const std::int64_t length)
  {
    const std::string type = lower_case(type_name);
    if (n_components < 0 || length < 0 ||
        static_cast<double>(n_components) * static_cast<double>(length) >
            8. * static_cast<double>(in.rest().size()))
      in.refuse("the file is too short for the array " + quote(name) + ".");
    const std::size_t n = n_components * length;
    const bool has_numbers = vtk_type_size(type) > 0;
    const VtkPiece::Place own = has_numbers && n_components == 1 ? place : VtkPiece::Place::none;
    const bool has_data = own == VtkPiece::Place::cells && mesh.wanted_array(name) != nullptr;
    if (const bool has_ids = grid.takes_ids(name, own, mesh); has_ids || has_data)
    {
      const std::vector<double> values = numbers(type, n);
      if (has_ids)
        grid.ids = values;
      if (has_data)
        grid.data[name] = values;
    }
    else if (type == "bit" && in.encoding == Scanner::Encoding::text)
      numbers("int", n);
    else if (type != "bit" && type != "variant" && type.find("string") == std::string::npos)
      numbers(type, n);
    else
    {
      in.rest_of_line();
      if (type == "bit")
        in.take((n + 7) / 8);
      else if (type != "variant")
        skip_strings(n);
      for (std::size_t i = 0; type == "variant" && i < n; ++i)
        in.line();
      skip_metadata();
    }
  }

  Scanner &in;
  RawMesh &mesh;
  VtkPiece grid;
  VtkPiece::Place place = VtkPiece::Place::none;
  std::int64_t n_tuples = 0;
};
} // namespace

void parse_vtk(Scanner &in, RawMesh &mesh)
{
  VtkReader(in, mesh).read();
}
} // namespace hypercircle::driver
