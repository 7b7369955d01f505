#ifndef HYPERCIRCLE_DRIVER_MESHES_SHAPES_FILE_SHAPES_H
#define HYPERCIRCLE_DRIVER_MESHES_SHAPES_FILE_SHAPES_H

#include "driver/meshes/shapes/cad_model.h"
#include "driver/meshes/shapes/facets.h"

#include <deal.II/grid/tria.h>

namespace hypercircle::driver
{
/// Where the shape of a mesh file is to come from.
struct ShapeRequest
{
  enum class Use
  {
    none,  ///< The cells of the file are the domain.
    doubt, ///< They stay as they are, and any curved shape counts as not known.
    recognise
  } use = Use::recognise;

  bool with_interfaces = true;
  std::string geometry{};       ///< The path of a CAD file, or empty.
  std::string geometry_entry{}; ///< How a refusal names the entry that gave it.
};

/// A face or an edge of the coarse mesh that bends, and whose shape is not known.
struct UnknownFacet
{
  Coordinates centre;
  double gap;    ///< About how far the shape may lie from it.
  double volume; ///< About that between the two.
  /// For an inner face, the indices of its two cells. It does not matter if they have one material.
  std::optional<std::array<unsigned, 2>> cells;
};

/// The curved surfaces and curves of the boundary and the interfaces of a mesh from a file.
template <int dim>
class FileShapes
{
public:
  /// Gives the element of the file for the index of a cell.
  using Elements = std::function<const RawMesh::Element &(unsigned cell)>;

  /// Finds them, and adds notes to the file. It refers to the triangulation, which has the boundary
  /// and material ids. @p labels has the node of the file for each vertex.
  FileShapes(const ShapeRequest &request, RawMesh &raw, const Rounding &rounding,
             const std::vector<Label> &labels, const Elements &element_of,
             dealii::Triangulation<dim> &mesh);

  /// They take the manifold ids below this.
  unsigned n_manifolds() const { return loci.size(); }

  /// Gives the faces and edges their manifolds, in place of any that they have.
  void attach() const;

  std::vector<UnknownFacet> unknown;

private:
  using Face = std::pair<typename dealii::Triangulation<dim>::cell_iterator, unsigned>;
  using Ends = std::pair<unsigned, unsigned>;

  std::vector<SmoothPiece> find_pieces(const Facets &facets) const;
  void find_creases(const Facets &facets, const std::vector<SmoothPiece> &pieces,
                    const std::function<Facet(Ends, unsigned)> &make_edge);
  void add_unknown(const Facets &facets, const SmoothPiece &piece);
  dealii::types::manifold_id manifold_id(const SharedLocus &locus);
  void move_vertices(const Facets &facets, const std::vector<SmoothPiece> &pieces) const;

  const ShapeRequest &request;
  const Rounding &rounding;
  dealii::Triangulation<dim> &mesh;
  std::vector<Coordinates> positions;
  std::optional<CadModel> cad;
  /// For each facet, a cell of the triangulation and the number of that face in it.
  std::vector<Face> faces;
  std::vector<SharedLocus> loci;
  std::map<unsigned, dealii::types::manifold_id> face_ids; ///< By facet.
  std::map<Ends, dealii::types::manifold_id> crease_ids;
};
} // namespace hypercircle::driver

#endif
