#include "driver/meshes/input/raw_mesh.h"

#include "driver/meshes/input/scanner.h"
#include "driver/text.h"

namespace hypercircle::driver
{
RawMesh parse_mesh_file(const std::string &bytes, const std::string &name)
{
  // Files with binary parts start in plain ASCII, and must stay as they are.
  const bool is_plain = bytes.size() > 1 && bytes[0] != 0 && bytes[1] != 0 &&
                        static_cast<unsigned char>(bytes[0]) < 0x80 &&
                        bytes.find('\n') != std::string::npos;
  const std::string decoded = is_plain ? "" : decode(bytes);
  Scanner in(is_plain ? bytes : decoded, name);

  const std::string first = in.at_end() ? "" : lower_case(Scanner(in).line());
  if (first.rfind('$', 0) == 0)
    return parse_gmsh(in);
  if (first.rfind("# vtk", 0) == 0)
    return parse_vtk(in);
  if (first.rfind('*', 0) == 0)
    return parse_abaqus(in);
  if (first.find_first_of("#0123456789") != 0)
    refuse(name + ": this is not a Gmsh (.msh), UCD or Abaqus (.inp), or legacy VTK (.vtk) mesh.");
  return parse_ucd(in);
}
} // namespace hypercircle::driver
