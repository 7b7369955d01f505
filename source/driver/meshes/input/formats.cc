#include "driver/files.h"
#include "driver/meshes/input/scanner.h"
#include "driver/text.h"

#include <boost/algorithm/string/replace.hpp>

// With the sanitizers, GCC 14 sees uninitialised states inside std::regex.
#pragma GCC diagnostic push
#ifndef __clang__
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#endif
#include <regex>
#pragma GCC diagnostic pop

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

/// A format that is not read, with what to do about it. In the remedy, % stands for the file.
struct ForeignFormat
{
  const char *name;
  std::set<std::string> endings;
  const char *remedy;
  const char *pattern = nullptr; ///< Of a text in lower case that starts as this format does.
};

/// Says what a file of another format is and how to convert it, or is empty. The contents count
/// before the name.
std::string describe_foreign(const std::string &text, const Path &file)
{
  constexpr const char *gmsh = "Convert it: gmsh % -save -o mesh.msh";
  constexpr const char *meshio = "Convert it: meshio convert % mesh.vtu";
  static const std::vector<ForeignFormat> formats = {
      {"an I-DEAS universal file (UNV)", {".unv"}, gmsh, R"(^\s*-1\s+\d{2,4}\s)"},
      {"a Nastran file", {".bdf", ".nas"}, gmsh, R"((^|\n)(begin bulk|cend\s|grid[ ,*]+\d))"},
      {"an MFEM mesh", {}, "Save it from MFEM with Mesh::PrintVTK().", "^mfem "},
      {"a TetGen mesh", {".ele", ".node"}, meshio},
      {"an Exodus file",
       {".e", ".exo", ".ex2", ".exii", ".g", ".gen"},
       "Convert it: meshio convert --input-format exodus % mesh.vtu",
       R"(^cdf[\x01\x02\x05])"},
      {"a MED file", {".med", ".rmed"}, gmsh},
      {"a geometry",
       {".geo", ".brep", ".step", ".stp", ".iges", ".igs"},
       "Mesh it: gmsh % -3 -o mesh.msh"},
      {"a file that Gmsh reads", {".cgns", ".neu", ".diff", ".p3d", ".stl", ".ply"}, gmsh},
      {"a file that meshio reads",
       {".xdmf", ".xmf", ".h5m", ".su2", ".vol", ".ugrid", ".f3grid", ".mdpa", ".obj", ".off",
        ".dat", ".tec", ".fem", ".xml"},
       meshio},
      {"packed", {".gz"}, "Unpack it: gunzip %"}};
  const std::string start = lower_case(text.substr(0, 2000));
  for (const bool by_contents : {true, false})
    for (const ForeignFormat &format : formats)
      if (by_contents
              ? format.pattern != nullptr && std::regex_search(start, std::regex(format.pattern))
              : format.endings.count(lower_case(file.extension())) > 0)
      {
        // Gmsh goes by the ending.
        Path name = file.filename();
        const bool is_misnamed =
            format.remedy == gmsh && format.endings.count(lower_case(name.extension())) == 0;
        if (is_misnamed)
          name.replace_extension(*format.endings.begin());
        return "It is " + std::string(format.name) + ". " +
               (is_misnamed ? "Name it " + quote(name) + ". " : "") +
               boost::replace_first_copy(std::string(format.remedy), "%", quote(name));
      }
  return "";
}

using Parser = std::function<void(Scanner &, RawMesh &)>;

Parser recognise(Scanner in, const bool is_foreign, const FileReader &read_included)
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
    return std::isdigit(static_cast<unsigned char>(line[0])) != 0 && !is_foreign ? parse_ucd
                                                                                 : nullptr;
  }
  return nullptr;
}
} // namespace

RawMesh parse_mesh_file(const std::string &bytes, const std::string &name,
                        const FileReader &read_included, std::set<std::string> formula_words)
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
  mesh.formula_words = std::move(formula_words);
  if (in.at_end())
    mesh.refuse("the file is empty.");
  const std::string advice = is_binary ? "" : describe_foreign(decoded, name);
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
