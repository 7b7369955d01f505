#include "driver/meshes/input/vtk_grid.h"

#include "driver/text.h"

namespace hypercircle::driver
{
namespace
{
/// Zero for an array that gives no ids.
unsigned rank_of_id_array(const std::string &name)
{
  static const std::map<std::string, unsigned> ranks = {
      {"materialid", 3}, {"cellentityids", 3},  {"gmsh:physical", 3}, {"material", 2},
      {"materials", 2},  {"material_id", 2},    {"materialids", 2},   {"mat_id", 2},
      {"medit:ref", 1},  {"avsucd:material", 1}};
  const auto rank = ranks.find(lower_case(name));
  return rank == ranks.end() ? 0 : rank->second;
}

/// As in the XML format, in lower case.
std::string plain_type(const std::string &type)
{
  static const std::map<std::string, std::string> legacy = {{"char", "int8"},
                                                            {"signed_char", "int8"},
                                                            {"unsigned_char", "uint8"},
                                                            {"short", "int16"},
                                                            {"unsigned_short", "uint16"},
                                                            {"int", "int32"},
                                                            {"unsigned_int", "uint32"},
                                                            {"vtkidtype", "int32"},
                                                            {"long", "int64"},
                                                            {"unsigned_long", "uint64"},
                                                            {"float", "float32"},
                                                            {"double", "float64"}};
  const std::string name = lower_case(type);
  const auto known = legacy.find(name);
  return known != legacy.end() ? known->second : name.substr(starts_with(name, "vtktype") ? 7 : 0);
}

template <typename T>
std::pair<unsigned, double (*)(Scanner &)> number_reader()
{
  return {sizeof(T), [](Scanner &in) { return static_cast<double>(in.value<T>()); }};
}

std::pair<unsigned, double (*)(Scanner &)> number_reader(const std::string &type)
{
  static const std::map<std::string, std::pair<unsigned, double (*)(Scanner &)>> readers = {
      {"int8", number_reader<std::int8_t>()},   {"uint8", number_reader<std::uint8_t>()},
      {"int16", number_reader<std::int16_t>()}, {"uint16", number_reader<std::uint16_t>()},
      {"int32", number_reader<std::int32_t>()}, {"uint32", number_reader<std::uint32_t>()},
      {"int64", number_reader<std::int64_t>()}, {"uint64", number_reader<std::int64_t>()},
      {"float32", number_reader<float>()},      {"float64", number_reader<double>()}};
  const auto known = readers.find(plain_type(type));
  return known == readers.end() ? decltype(known->second)() : known->second;
}

class PieceBuilder
{
public:
  PieceBuilder(RawMesh &mesh, const bool points_repeat) : mesh(mesh), points_repeat(points_repeat)
  {
  }

  void add(VtkPiece piece, const bool has_siblings)
  {
    if (piece.types.size() != piece.ends.size())
      mesh.refuse("the cells and their types differ in number.");
    if (piece.id_place == VtkPiece::Place::points)
      move_ids_to_cells(piece);
    if (!piece.id_name.empty() && piece.ids.size() != piece.types.size())
      mesh.refuse(quote(piece.id_name) + " does not have one value for each cell.");
    for (const auto &[name, values] : piece.data)
    {
      if (values.size() != piece.types.size())
        mesh.refuse(quote(name) + " does not have one value for each cell.");
      std::unordered_map<Label, double> &array = *mesh.wanted_array(name);
      for (std::size_t c = 0; c < values.size(); ++c)
        array[n_cells + static_cast<Label>(c)] = values[c];
    }
    const std::vector<Label> labels = add_points(piece, has_siblings);
    const bool has_reversed_group = is_minus_one_a_group(piece);
    std::int64_t begin = 0;
    for (std::size_t c = 0; c < piece.types.size(); ++c)
    {
      const std::int64_t end = whole(piece.ends[c]);
      if (end < begin || static_cast<std::size_t>(end) > piece.connectivity.size())
        mesh.refuse("the sizes of the cells do not add up.");
      RawMesh::Element element;
      element.label = n_cells++;
      for (; begin < end; ++begin)
        if (const std::int64_t node = whole(piece.connectivity[begin]);
            node >= 0 && static_cast<std::size_t>(node) < labels.size())
          element.nodes.push_back(labels[node]);
        else
          mesh.refuse(element, "uses node " + std::to_string(node) + ", which the file lacks.");
      if (const std::int64_t id = piece.ids.empty() ? 0 : whole(piece.ids[c]);
          id != -1 || has_reversed_group)
        mesh.add_to_group(element, std::abs(id));
      else
        ++n_without_group;
      add_element(std::move(element), whole(piece.types[c]));
    }
  }

  void finish()
  {
    mesh.note(n_merged, "Points that pieces or cells repeat were merged");
    mesh.note(n_without_group, "Cells or faces with the id -1 lie in no group");
  }

private:
  std::int64_t whole(const double value) const
  {
    if (value != std::round(value) || std::abs(value) > 1e15)
      mesh.refuse("expected a whole number, not " + format("%g", value) + ".");
    return std::llround(value);
  }

  /// Drops the ids unless each cell has one.
  void move_ids_to_cells(VtkPiece &piece) const
  {
    std::vector<double> ids(piece.ends.size(), NAN);
    bool fits = true;
    for (std::size_t i = 0, c = 0; fits && i < piece.connectivity.size(); ++i)
    {
      while (c < ids.size() && piece.ends[c] <= static_cast<double>(i))
        ++c;
      const auto node = static_cast<std::size_t>(whole(piece.connectivity[i]));
      fits = c < ids.size() && node < piece.ids.size() &&
             piece.ids[node] == std::round(piece.ids[node]) &&
             (std::isnan(ids[c]) || ids[c] == piece.ids[node]);
      if (fits)
        ids[c] = piece.ids[node];
    }
    std::replace_if(
        ids.begin(), ids.end(), [](const double id) { return std::isnan(id); }, 0.);
    piece.ids = fits ? ids : std::vector<double>();
    if (!fits)
      mesh.unused["arrays"].insert(quote(std::exchange(piece.id_name, "")));
  }

  /// Gmsh writes -1 for group 1 reversed. With Mesh.SaveAll it writes it for no group, and then
  /// saves the points of the geometry too.
  static bool is_minus_one_a_group(const VtkPiece &piece)
  {
    bool has_other = false;
    for (std::size_t c = 0; c < piece.ids.size(); ++c)
      if (piece.ids[c] != -1.)
        has_other = true;
      else if (piece.types[c] == 1.)
        return false;
    return has_other &&
           (lower_case(piece.id_name) == "cellentityids" || piece.id_name == "gmsh:physical");
  }

  /// The first node that lies at a point up to rounding. If there is none, that is this one.
  Label first_node_at(const dealii::Point<3> &x, const Label label)
  {
    const double height = x * dealii::Point<3>(M_SQRT1_2, M_1_PI, M_LN2 / 2.);
    const double tolerance = 1e-14 * x.norm();
    for (auto other = known.lower_bound(height - tolerance);
         other != known.end() && other->first <= height + tolerance; ++other)
      if (mesh.nodes.at(other->second).distance(x) <= tolerance)
        return other->second;
    return known.emplace(height, label)->second;
  }

  /// Before version 9, VTK listed the last two edges of a Lagrange hexahedron the other way round.
  void order_last_edges(RawMesh::Element &element) const
  {
    const auto distance = [&](const unsigned middle, const unsigned corner)
    {
      return mesh.position(element, middle).distance(mesh.position(element, corner)) +
             mesh.position(element, middle).distance(mesh.position(element, corner + 4));
    };
    if (distance(18, 3) + distance(19, 2) < distance(18, 2) + distance(19, 3))
      std::swap(element.nodes[18], element.nodes[19]);
  }

  std::vector<Label> add_points(const VtkPiece &piece, const bool has_siblings)
  {
    std::vector<double> used = piece.connectivity.size() <= piece.points.size() / 3
                                   ? piece.connectivity
                                   : std::vector<double>();
    for (const double node : used)
      whole(node);
    std::sort(used.begin(), used.end());
    const bool cells_are_apart =
        points_repeat ||
        (!used.empty() && std::adjacent_find(used.begin(), used.end()) == used.end());

    const Scanner in("", mesh.file);
    const auto first = static_cast<Label>(mesh.nodes.size());
    std::vector<Label> labels;
    for (std::size_t i = 0; i + 2 < piece.points.size(); i += 3)
    {
      const dealii::Point<3> x = {piece.points[i], piece.points[i + 1], piece.points[i + 2]};
      Label &label = labels.emplace_back(mesh.nodes.size());
      in.add_node(mesh.nodes, label, x);
      if (has_siblings || cells_are_apart)
        if (const Label twin = first_node_at(x, label);
            twin != label && (cells_are_apart || twin < first))
        {
          label = twin;
          ++n_merged;
        }
    }
    return labels;
  }

  void add_element(RawMesh::Element element, const std::int64_t type)
  {
    // By the type and the number of nodes. The types from 68 on are Lagrange cells.
    static const std::map<std::pair<std::int64_t, std::size_t>, Shape> shapes = {
        {{1, 1}, Shape::point},          {{3, 2}, Shape::line},
        {{4, 2}, Shape::line},           {{5, 3}, Shape::triangle},
        {{7, 3}, Shape::triangle},       {{7, 4}, Shape::quadrilateral},
        {{8, 4}, Shape::quadrilateral},  {{9, 4}, Shape::quadrilateral},
        {{10, 4}, Shape::tetrahedron},   {{11, 8}, Shape::hexahedron},
        {{12, 8}, Shape::hexahedron},    {{13, 6}, Shape::prism},
        {{14, 5}, Shape::pyramid},       {{21, 3}, Shape::line},
        {{22, 6}, Shape::triangle},      {{23, 8}, Shape::quadrilateral},
        {{24, 10}, Shape::tetrahedron},  {{25, 20}, Shape::hexahedron},
        {{26, 15}, Shape::prism},        {{27, 13}, Shape::pyramid},
        {{28, 9}, Shape::quadrilateral}, {{29, 27}, Shape::hexahedron},
        {{32, 18}, Shape::prism},        {{68, 2}, Shape::line},
        {{68, 3}, Shape::line},          {{69, 3}, Shape::triangle},
        {{69, 6}, Shape::triangle},      {{70, 4}, Shape::quadrilateral},
        {{70, 9}, Shape::quadrilateral}, {{71, 4}, Shape::tetrahedron},
        {{71, 10}, Shape::tetrahedron},  {{72, 8}, Shape::hexahedron},
        {{72, 27}, Shape::hexahedron},   {{73, 6}, Shape::prism},
        {{73, 18}, Shape::prism}};
    if (type == 0 || type == 2 || (type == 4 && element.nodes.size() != 2))
    {
      mesh.unused["cells"].insert("those that are empty, or chains of points or lines");
      return;
    }
    const auto shape = shapes.find({type, element.nodes.size()});
    if (shape == shapes.end())
      mesh.refuse("VTK's cell type " + std::to_string(type) + " with " +
                  std::to_string(element.nodes.size()) + " nodes is not supported.");
    element.shape = shape->second;
    // Pixels and voxels list their corners row by row.
    for (std::size_t i = 2; (type == 8 || type == 11) && i < element.nodes.size(); i += 4)
      std::swap(element.nodes[i], element.nodes[i + 1]);
    if (type == 72 && element.nodes.size() == 27)
      order_last_edges(element);
    mesh.elements.push_back(std::move(element));
  }

  RawMesh &mesh;
  const bool points_repeat;
  std::multimap<double, Label> known; ///< By their height in a direction that no mesh follows.
  Label n_cells = 0;
  std::size_t n_merged = 0;
  std::size_t n_without_group = 0;
};
} // namespace

bool VtkPiece::takes_ids(const std::string &name, const Place place, RawMesh &mesh)
{
  const bool is_best =
      place != Place::none && rank_of_id_array(name) > 0 &&
      std::pair(place, rank_of_id_array(name)) >= std::pair(id_place, rank_of_id_array(id_name));
  if (const std::string other = is_best ? std::exchange(id_name, name) : name;
      !other.empty() && !(place == Place::cells && mesh.wanted_array(other) != nullptr))
    mesh.unused["arrays"].insert(quote(other));
  id_place = is_best ? place : id_place;
  return is_best;
}

bool is_from_deal_ii(const std::string_view file)
{
  return file.substr(0, 200).find("generated by the deal.II library") != std::string_view::npos;
}

void add_vtk_pieces(std::vector<VtkPiece> pieces, const bool repeat, RawMesh &mesh)
{
  PieceBuilder builder(mesh, repeat);
  for (VtkPiece &piece : pieces)
    builder.add(std::move(piece), pieces.size() > 1);
  builder.finish();
}

unsigned vtk_type_size(const std::string &type)
{
  return number_reader(type).first;
}

std::vector<double> read_vtk_numbers(Scanner &in, const std::string &type, const std::size_t n)
{
  const auto read = number_reader(type).second;
  if (read == nullptr)
    in.refuse("the type " + quote(type) + " is not one of numbers.");
  std::vector<double> values;
  while (values.size() < n)
    values.push_back(in.encoding == Scanner::Encoding::text ? in.real() : read(in));
  return values;
}
} // namespace hypercircle::driver
