// Gmsh's formats 1, 2, 4.0 and 4.1, as text or binary.

#include "driver/files.h"
#include "driver/meshes/input/scanner.h"
#include "driver/text.h"

#include <boost/algorithm/string/erase.hpp>

namespace hypercircle::driver
{
namespace
{
struct GmshType
{
  Shape shape;
  unsigned n_nodes;
  std::vector<unsigned> places = {}; ///< Of the nodes after the corners, in the order of VTK.
};

class GmshReader
{
public:
  GmshReader(Scanner &in, RawMesh &mesh) : in(in), mesh(mesh) {}

  void read()
  {
    while (!in.at_end())
    {
      const std::string section = in.line();
      if (section[0] != '$')
        in.refuse("expected a section, not " + quote(section) + ".");
      if (read_section(section))
        in.expect("$End" + section.substr(1));
      else
        skip(section);
    }
    apply_ids_in_names();
    check_groups();
  }

private:
  using Entity = std::pair<std::int64_t, std::int64_t>; ///< Its dimension and tag.

  bool read_section(const std::string &section)
  {
    if (section == "$NOD")
      version = 10;
    if (section == "$MeshFormat")
      read_format();
    else if (version == 0 && section != "$Comments")
      in.refuse("the file does not start with $MeshFormat.");
    else if (section == "$PhysicalNames")
      read_names();
    else if (section == "$Entities")
      read_entities(false);
    else if (section == "$PartitionedEntities")
      read_partitions();
    else if (section == "$Nodes" || section == "$NOD" || section == "$ParametricNodes")
      version < 40 ? read_node_list(section == "$ParametricNodes") : read_node_blocks();
    else if (section == "$Elements" || section == "$ELM")
      version < 40 ? read_element_list() : read_element_blocks();
    else if (section == "$ElementData" && !mesh.formula_words.empty())
      return read_element_data();
    else
      return false;
    return true;
  }

  void skip(const std::string &section)
  {
    in.skip_past("$End" + section.substr(1));
    if (section == "$Periodic")
      mesh.unused["sections"].insert("'$Periodic' (only Mesh/Periodic ids joins faces)");
    else if (section != "$Comments" && section != "$GhostElements" &&
             section != "$Parametrizations" && section != "$InterpolationScheme")
      mesh.unused["sections"].insert(quote(section));
  }

  void read_format()
  {
    const std::string number = in.word();
    version = number[0] == '2'                   ? 20
              : number == "4" || number == "4.0" ? 40
              : number == "4.1"                  ? 41
                                                 : 0;
    if (version == 0)
      in.refuse("Gmsh's format " + quote(number) + " is not supported. Convert the mesh: gmsh " +
                quote(Path(mesh.file).filename()) + " -save -format msh41 -o mesh.msh");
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
  Label label() { return version == 41 ? size() : integer(); }

  void skip_integers(std::size_t n)
  {
    for (; n > 0; --n)
      integer();
  }

  void skip_reals(std::int64_t n)
  {
    for (; n > 0; --n)
      in.value<double>();
  }

  /// Format 4.0 has the tag first.
  Entity entity()
  {
    const Entity given = {integer(), integer()};
    return version == 40 ? Entity(given.second, given.first) : given;
  }

  void add_node(const Label node)
  {
    repeats_nodes = !in.add_node(mesh.nodes, node, in.point()) || repeats_nodes;
  }

  /// Returns false, within the section, unless a formula names it.
  bool read_element_data()
  {
    std::string name;
    for (std::size_t i = 0, n = in.as_count(in.integer()); i < n; ++i)
      if (const std::string text = in.line(); i == 0)
        name = boost::erase_all_copy(text, "\"");
    std::unordered_map<Label, double> *array = mesh.wanted_array(decode(name));
    if (array == nullptr)
      return false;
    for (std::size_t n = in.as_count(in.integer()); n > 0; --n)
      in.real();
    // They are the time step, the number of components and the number of elements.
    std::vector<std::int64_t> tags(in.as_count(in.integer()));
    std::generate(tags.begin(), tags.end(), [&] { return in.integer(); });
    in.rest_of_line();
    if (tags.size() < 3 || tags[1] != 1)
      in.refuse("the array " + quote(name) + " must have one number for each element.");
    for (std::size_t n = in.as_count(tags[2]); n > 0; --n)
      if (const Label element = integer(); !array->emplace(element, in.value<double>()).second)
        in.refuse("the array " + quote(name) +
                  " has several values for an element. Save one time step.");
    return true;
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
      if (!name.empty() && !mesh.names.at(dimension).emplace(decode(name), std::abs(tag)).second)
        mesh.unused["names, which an earlier group has too,"].insert(quote(name) + " of " +
                                                                     std::to_string(tag));
    }
  }

  /// deal.II writes an id into a name, as in "BoundaryID: 3, ManifoldID: 1", and leaves out an id
  /// of 0. Only its files repeat the nodes for each entity.
  void apply_ids_in_names()
  {
    std::map<Entity, std::int64_t> ids;
    bool is_from_deal_ii = repeats_nodes;
    for (unsigned dimension = 0; dimension < 4; ++dimension)
      for (auto &[name, tag] : mesh.names.at(dimension))
      {
        const Entity group = {dimension, tag};
        for (const std::string &part : split(name, ','))
          if (const auto pair = split(part, ':');
              pair.size() == 2 && (pair[0] == "BoundaryID" || pair[0] == "MaterialID"))
            ids[group] = tag = std::max<std::int64_t>(in.to_integer(pair[1]), 0);
          else if (pair.size() != 2 || pair[0] != "ManifoldID")
            is_from_deal_ii = false;
          else if (pair[1] != "-1")
            mesh.unused["manifold ids"].insert(quote(pair[1]));
      }
    for (RawMesh::Element &element : mesh.elements)
      for (const std::int64_t tag : std::exchange(element.groups, {}))
        if (const auto id = ids.find({element.dimension(), tag}); id != ids.end())
          mesh.add_to_group(element, id->second);
        else if (!is_from_deal_ii)
          mesh.add_to_group(element, tag);
  }

  void check_groups()
  {
    const bool has_names = std::any_of(mesh.names.begin(), mesh.names.end(),
                                       [](const auto &names) { return !names.empty(); });
    bool has_groups = false;
    bool has_points = false;
    for (const RawMesh::Element &element : mesh.elements)
    {
      has_groups = has_groups || !element.groups.empty();
      has_points = has_points || element.shape == Shape::point;
    }
    // Gmsh saves the points of the model if it has no groups. Other programs' tags mean nothing.
    mesh.takes_ids_from_entities = !has_groups && !has_names && has_points;
    if (version < 40 && !has_groups && (has_names || has_points))
      mesh.why_no_groups = "No element lies in a physical group. In this format, Gmsh's "
                           "Mesh.SaveAll drops them: save without it, or in format 4.1.";
    if (!partitions.empty() && partitions.size() < n_partitions)
      mesh.notes.push_back("The file holds only " + std::to_string(partitions.size()) + " of " +
                           std::to_string(n_partitions) +
                           " partitions. Save them all with Mesh.PartitionSplitMeshFiles = 0.");
  }

  void read_partitions()
  {
    n_partitions = version == 40 ? integer() : size();
    for (std::size_t n = in.as_count(version == 40 ? integer() : size()); n > 0; --n)
    {
      ghosts.insert(integer());
      integer();
    }
    read_entities(true);
  }

  void read_entities(const bool are_partitioned)
  {
    const std::array<std::size_t, 4> counts = {count(), count(), count(), count()};
    for (unsigned dimension = 0; dimension < 4; ++dimension)
      for (std::size_t i = 0; i < counts.at(dimension); ++i)
      {
        const std::int64_t tag = integer();
        RawMesh::Element &model = groups[{dimension, tag}];
        // An entity between partitions has the groups of the cells round it.
        const bool is_interface =
            are_partitioned && Entity{integer(), integer()}.first != dimension;
        for (std::size_t n = are_partitioned ? count() : 0; n > 0; --n)
          if (const std::int64_t partition = integer(); !is_interface)
            partitions.insert(partition);
        skip_reals(dimension == 0 && version == 41 ? 3 : 6);
        for (std::size_t n = count(); n > 0; --n)
          if (const std::int64_t group = std::abs(integer()); !is_interface)
            mesh.add_to_group(model, group);
        // An entity that a conversion has made has no boundary, and the partitions cut up the
        // others.
        const std::size_t n_bounding = dimension == 0 ? 0 : count();
        skip_integers(n_bounding);
        if (n_bounding > 0 && !are_partitioned)
          model.entity = {static_cast<std::int32_t>(tag), static_cast<std::uint8_t>(dimension),
                          true};
      }
  }

  void read_node_list(const bool is_parametric)
  {
    for (std::size_t n = in.as_count(in.to_integer(in.line())); n > 0; --n)
    {
      add_node(integer());
      if (is_parametric)
        skip_reals(entity().first % 3);
    }
  }

  /// Returns the number of blocks.
  std::size_t read_block_header()
  {
    const std::size_t n_blocks = count();
    for (unsigned k = 0; k < (version == 40 ? 1 : 3); ++k)
      size();
    return n_blocks;
  }

  void read_node_blocks()
  {
    for (std::size_t blocks = read_block_header(); blocks > 0; --blocks)
    {
      const Entity block = entity();
      const std::int64_t dimension = block.first;
      const auto model = groups.find(block);
      const std::int64_t n_parameters = integer() == 1 ? dimension : 0;
      const std::size_t n = count();
      std::vector<Label> labels(version == 41 ? n : 0);
      std::generate(labels.begin(), labels.end(), [&] { return label(); });
      for (std::size_t i = 0; i < n; ++i)
      {
        const Label node = version == 41 ? labels[i] : label();
        add_node(node);
        if (dimension < 3 && model != groups.end() && model->second.entity.is_known())
          mesh.node_entities[node] = model->second.entity;
        skip_reals(n_parameters);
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
      for (const std::size_t n_tags = version == 10 ? 3 : in.as_count(integer()); n > 0; --n)
      {
        RawMesh::Element element;
        element.label = is_text ? text_label : integer();
        mesh.add_to_group(element, n_tags > 0 ? std::abs(integer()) : 0);
        element.entity.tag = n_tags > 1 ? static_cast<std::int32_t>(integer()) : 0;
        skip_integers(n_tags > 1 ? n_tags - 2 : 0);
        read_element(std::move(element), type);
      }
    }
  }

  void read_element_blocks()
  {
    for (std::size_t blocks = read_block_header(); blocks > 0; --blocks)
    {
      const Entity block = entity();
      const bool is_ghost = groups.count(block) == 0 && ghosts.count(block.second) > 0;
      RawMesh::Element model = is_ghost ? RawMesh::Element() : groups[block];
      const std::int64_t type = integer();
      for (std::size_t n = count(); n > 0; --n)
      {
        model.label = label();
        read_element(model, type);
        if (is_ghost)
          mesh.elements.pop_back();
      }
    }
  }

  void read_element(RawMesh::Element element, const std::int64_t number)
  {
    static const std::vector<unsigned> hexahedron = {8,  11, 16, 9,  17, 10, 18, 19, 12, 15,
                                                     13, 14, 24, 22, 20, 21, 23, 25, 26};
    static const std::vector<unsigned> prism = {6, 8, 12, 7, 13, 14, 9, 11, 10, 15, 17, 16};
    static const std::vector<unsigned> pyramid = {5, 8, 9, 6, 10, 7, 11, 12, 13};
    static const std::map<std::int64_t, GmshType> types = {
        {1, {Shape::line, 2}},
        {2, {Shape::triangle, 3}},
        {3, {Shape::quadrilateral, 4}},
        {4, {Shape::tetrahedron, 4}},
        {5, {Shape::hexahedron, 8}},
        {6, {Shape::prism, 6}},
        {7, {Shape::pyramid, 5}},
        {8, {Shape::line, 3}},
        {9, {Shape::triangle, 6}},
        {10, {Shape::quadrilateral, 9}},
        {11, {Shape::tetrahedron, 10, {4, 5, 6, 7, 9, 8}}},
        {12, {Shape::hexahedron, 27, hexahedron}},
        {13, {Shape::prism, 18, prism}},
        {14, {Shape::pyramid, 14, pyramid}},
        {15, {Shape::point, 1}},
        {16, {Shape::quadrilateral, 8}},
        {17, {Shape::hexahedron, 20, hexahedron}},
        {18, {Shape::prism, 15, prism}},
        {19, {Shape::pyramid, 13, pyramid}}};
    const auto known = types.find(number);
    if (known == types.end())
      in.refuse("Gmsh's element type " + std::to_string(number) +
                " is not supported. Mesh with -order 1 or -order 2.");
    const GmshType &type = known->second;
    element.shape = type.shape;
    element.entity.dimension = element.dimension();
    element.nodes.resize(type.n_nodes);
    for (unsigned i = 0, n = element.n_corners(); i < type.n_nodes; ++i)
      element.nodes[i < n || type.places.empty() ? i : type.places[i - n]] = label();
    mesh.elements.push_back(std::move(element));
  }

  Scanner &in;
  RawMesh &mesh;
  unsigned version = 0; ///< Times 10.
  bool has_long_sizes = true;
  bool repeats_nodes = false;
  /// For each Gmsh entity, an element without nodes that holds its physical groups.
  std::map<Entity, RawMesh::Element> groups;
  std::size_t n_partitions = 0;
  std::set<std::int64_t> partitions; ///< Those in this file.
  std::set<std::int64_t> ghosts;     ///< The entities with cells of other partitions.
};
} // namespace

void parse_gmsh(Scanner &in, RawMesh &mesh)
{
  GmshReader(in, mesh).read();
}
} // namespace hypercircle::driver
