#include "driver/files.h"
#include "driver/meshes/input/scanner.h"
#include "driver/text.h"

namespace hypercircle::driver
{
namespace
{
/// Such a file starts in plain ASCII, and must stay as it is.
bool has_binary_part(const std::string &bytes)
{
  const std::vector<std::string> lines = split(lower_case(bytes.substr(0, 1000)), '\n');
  if (const std::size_t format = bytes.find("$MeshFormat");
      starts_with(bytes, "$") && format != std::string::npos)
  {
    std::istringstream head(bytes.substr(format, 100));
    std::array<std::string, 3> words;
    return head >> words[0] >> words[1] >> words[2] && words[2] == "1";
  }
  if (lines.size() > 2 && starts_with(lines[0], "# vtk"))
    return lines[2] == "binary";
  const std::size_t appended = bytes.find("<AppendedData");
  return appended != std::string::npos &&
         bytes.substr(appended, 40).find("raw") != std::string::npos;
}

/// How to convert a file whose name ends as those of another format do, or an empty text.
std::string conversion(const Path &file)
{
  const auto ends_in = [&](const std::set<std::string> &endings)
  { return endings.count(lower_case(file.extension())) > 0; };
  const std::string name = quote(file.filename());
  if (ends_in({".geo", ".brep", ".step", ".stp", ".iges", ".igs"}))
    return "It holds a geometry. Mesh it: gmsh " + name + " -3 -o mesh.msh";
  if (ends_in({".unv", ".med", ".cgns", ".bdf", ".nas", ".neu", ".diff", ".p3d", ".stl", ".ply"}))
    return "Convert it: gmsh " + name + " -save -o mesh.msh";
  if (ends_in({".e", ".exo", ".ex2", ".g", ".gen"}))
    return "Convert it: meshio convert --input-format exodus " + name + " mesh.vtu";
  if (ends_in({".xdmf", ".xmf", ".h5m", ".su2", ".vol", ".ele", ".node", ".ugrid", ".f3grid",
               ".mdpa", ".obj", ".off", ".dat", ".tec", ".fem", ".xml"}))
    return "Convert it: meshio convert " + name + " mesh.vtu";
  if (ends_in({".gz"}))
    return "Unpack it: gunzip " + name;
  return "";
}

using Parser = std::function<void(Scanner &, RawMesh &)>;

Parser recognise(Scanner in, const bool has_foreign_name, const FileReader &read_included)
{
  while (!in.at_end())
  {
    const std::string line = lower_case(in.line());
    if (starts_with(line, "# vtk"))
      return parse_vtk;
    if (line[0] == '#')
      continue;
    if (line == "$meshformat" || line == "$nod" || line == "$comments")
      return parse_gmsh;
    if (starts_with(line, "meshversionformatted"))
      return parse_medit;
    if (line[0] == '*')
      return [&](Scanner &text, RawMesh &mesh) { parse_abaqus(text, mesh, read_included); };
    if (line[0] == '<' && (line.find("<vtkfile") != std::string::npos ||
                           in.rest().find("<VTKFile") != std::string::npos))
      return parse_vtu;
    return std::isdigit(static_cast<unsigned char>(line[0])) != 0 && !has_foreign_name ? parse_ucd
                                                                                       : nullptr;
  }
  return nullptr;
}
} // namespace

RawMesh parse_mesh_file(const std::string &bytes, const std::string &name,
                        const FileReader &read_included)
{
  // A binary Medit file starts with the number 1.
  const bool is_little_endian = starts_with(bytes, {"\1\0\0\0", 4});
  const bool is_medit = is_little_endian || starts_with(bytes, {"\0\0\0\1", 4});
  const bool is_binary = is_medit || has_binary_part(bytes);
  const std::string decoded = is_binary ? "" : decode(bytes);
  Scanner in(is_binary ? bytes : decoded, name);
  if (is_medit)
    in.encoding =
        is_little_endian ? Scanner::Encoding::little_endian : Scanner::Encoding::big_endian;

  RawMesh mesh;
  mesh.file = name;
  if (in.at_end())
    mesh.refuse("the file is empty.");
  const std::string advice = conversion(name);
  const Parser parse =
      is_medit ? Parser(parse_medit) : recognise(in, !advice.empty(), read_included);
  if (parse == nullptr)
    mesh.refuse("this is not a Gmsh, Abaqus, UCD, Medit or VTK mesh. " +
                (advice.empty() ? "If meshio knows its format, convert it: meshio convert " +
                                      quote(Path(name).filename()) + " mesh.vtu"
                                : advice));
  parse(in, mesh);
  if (mesh.dimension() < 2)
    mesh.refuse("the file has no cells. In Gmsh, put the cells into a physical group too.");
  return mesh;
}
} // namespace hypercircle::driver
