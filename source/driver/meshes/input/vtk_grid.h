#ifndef HYPERCIRCLE_DRIVER_MESHES_INPUT_VTK_GRID_H
#define HYPERCIRCLE_DRIVER_MESHES_INPUT_VTK_GRID_H

#include "driver/meshes/input/scanner.h"

namespace hypercircle::driver
{
/// The arrays of one piece of an unstructured grid, in either of VTK's formats.
struct VtkPiece
{
  /// Whether a cell array of this name gives the ids, unless one that is better follows. The other
  /// arrays are noted as unused.
  bool takes_ids(const std::string &name, bool is_on_cells, RawMesh &mesh);

  std::vector<double> points, connectivity, ends, types, ids;
  std::string id_name;
};

/// Points that several pieces have become one node.
void add_vtk_pieces(const std::vector<VtkPiece> &pieces, RawMesh &mesh);

/// Reads numbers of a type of either format, such as unsigned_char, vtktypeint16 or Float32.
std::vector<double> read_vtk_numbers(Scanner &in, const std::string &type, std::size_t n);

/// The bytes of such a number, or 0 for another type.
unsigned vtk_type_size(const std::string &type);
} // namespace hypercircle::driver

#endif
