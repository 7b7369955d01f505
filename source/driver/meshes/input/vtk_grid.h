#ifndef HYPERCIRCLE_DRIVER_MESHES_INPUT_VTK_GRID_H
#define HYPERCIRCLE_DRIVER_MESHES_INPUT_VTK_GRID_H

#include "driver/meshes/input/scanner.h"

namespace hypercircle::driver
{
/// The arrays of one piece of an unstructured grid, in either of VTK's formats.
struct VtkPiece
{
  enum class Place
  {
    none, ///< Also for an array that has not one number at each.
    points,
    cells
  };

  /// Whether an array gives the ids, unless one that is better follows. The others are noted as
  /// unused, unless a formula names them.
  bool takes_ids(const std::string &name, Place place, RawMesh &mesh);

  std::vector<double> points, connectivity, ends, types, ids;
  std::map<std::string, std::vector<double>> data; ///< The arrays of cells that formulas name.
  std::string id_name;
  Place id_place = Place::none; ///< deal.II writes the data of cells to their points.
};

/// Whether the start of a file shows that deal.II has written it, which gives each cell of its mesh
/// points of its own.
bool is_from_deal_ii(std::string_view file);

/// Points that several pieces have become one node, and so do all that coincide if they @p repeat.
void add_vtk_pieces(std::vector<VtkPiece> pieces, bool repeat, RawMesh &mesh);

/// Reads numbers of a type of either format, such as unsigned_char, vtktypeint16 or Float32.
std::vector<double> read_vtk_numbers(Scanner &in, const std::string &type, std::size_t n);

/// The bytes of such a number, or 0 for another type.
unsigned vtk_type_size(const std::string &type);
} // namespace hypercircle::driver

#endif
