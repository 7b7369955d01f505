#ifndef HYPERCIRCLE_MESH_MESH_H
#define HYPERCIRCLE_MESH_MESH_H

#include "core/parallel/communicator.h"
#include "core/parallel/threads.h"
#include "mesh/by_degree.h"
#include "mesh/cell_data.h"
#include "mesh/shape_fit.h"
#include "reference/space.h"

#include <deal.II/base/array_view.h>

#include <limits>
#include <set>
#include <typeindex>

namespace hypercircle::internal
{
/// A number that means the same on every rank.
using GlobalId = std::uint64_t;

/// An id and a rank share one word in the records. That serves for 2e11 cells on 4e6 ranks.
constexpr unsigned id_bits = 41;
constexpr unsigned rank_bits = 22;

constexpr unsigned no_cell = std::numeric_limits<unsigned>::max();

/// The boundary id of a face towards a cell of FE_Nothing. It is deal.II's id of inner faces.
constexpr unsigned nothing_face_id = std::numeric_limits<unsigned>::max();

/// A position as Lanes, with coordinate d in lane d. So the kernels can work on a single cell.
inline Lanes to_position(const Coordinates &x)
{
  Lanes position = 0.;
  std::copy(x.begin(), x.end(), position.values.begin());
  return position;
}

inline Coordinates to_coordinates(const Lanes &position)
{
  return {position[0], position[1], position[2]};
}

/// What lies across a face.
enum class Across : std::uint8_t
{
  boundary,
  nothing, ///< FE_Nothing, like the next.
  dominating_nothing,
  same,
  coarser,
  finer
};

/// A boundary face, or a neighbour. A face with finer neighbours has one link for each of them.
struct Link
{
  Link() : id(0), owner(0), periodic(false) {}

  bool at_boundary() const { return across < Across::same; }

  GlobalId id : id_bits;      ///< The neighbour's id, or the boundary id.
  unsigned owner : rank_bits; ///< The neighbour's rank.
  bool periodic : 1;
  unsigned neighbor = no_cell; ///< The neighbour's index, if this rank has its record.
  Across across = Across::boundary;
  std::uint8_t face = 0;
  std::uint8_t neighbor_face = 0;
  Embedding embedding; ///< Of this face in the neighbour's, or the reverse if that is finer.
};

/// The most hats that a cell may have.
constexpr unsigned max_hats_per_cell = 32;

/// A hat function on one cell. Its id is 8 * cell id + corner for the first cell at its vertex.
struct Hat
{
  static constexpr GlobalId no_id = (GlobalId{1} << id_bits) - 1;

  Hat() : Hat(0, 0, {}) {}
  Hat(const GlobalId id, const unsigned owner, const HatShape shape)
      : id(id), owner(owner), shape(shape)
  {
  }

  GlobalId id : id_bits;
  unsigned owner : rank_bits;
  HatShape shape; ///< Zero if the cell has fewer hats than others.
};

struct Cell
{
  /// Whether the edge between two corners is one half of a coarser cell's edge.
  bool is_half(const std::array<unsigned, 2> &ends) const
  {
    return (ends[0] == child && bit(hanging, ends[1]) == 1) ||
           (ends[1] == child && bit(hanging, ends[0]) == 1);
  }

  GlobalId id = 0;
  unsigned material = 0;
  unsigned region = 0; ///< Which connected region of the domain holds it.

  std::uint8_t degree = 0;
  std::uint8_t child = 0;   ///< The corner that it shares with its parent.
  std::uint8_t hanging = 0; ///< One bit for each corner.
  bool affine = false;
  /// The cell is multilinear in a mesh of a higher geometry degree, and stores its corners only.
  bool is_straight = false;
  bool is_moved = false; ///< Following the true shape has taken it off the user's mapping.
};

/// An edge of a solid cell that lies in a boundary face, which may belong to another cell.
struct BoundaryEdge
{
  unsigned edge = 0;
  bool is_image = false; ///< Only a periodic image of the edge lies in that face.
  unsigned boundary = 0;
  Coordinates normal{};
  Across across = Across::boundary;
};

/// What has been built on a mesh for further calls: at most one object of each type.
using KeptObjects = std::map<std::type_index, std::shared_ptr<void>>;

/**
 * A mapped triangulation with a degree on each cell, as plain records. The owned cells come first.
 * Copies of other ranks' cells follow; they are not limited to deal.II's ghost layer, which is too
 * thin for the patches at hanging nodes.
 */
class Mesh
{
public:
  unsigned dim() const { return kind.dim; }
  unsigned n_corners() const { return kind.n_corners(); }
  unsigned n_cells() const { return cells.size(); }
  /// The index of an owned cell.
  unsigned index_of(const GlobalId id) const
  {
    if (!has_fe_nothing)
      return id - cells[0].id;
    return std::partition_point(cells.begin(), cells.begin() + n_owned,
                                [&](const Cell &cell) { return cell.id < id; }) -
           cells.begin();
  }

  /// The active index of an owned cell, and no_cell for a copy.
  unsigned active_index(const unsigned cell) const
  {
    return cell < n_owned ? active_cell_indices[cell] : no_cell;
  }

  /// The value of @p build for each degree of the cells.
  template <typename Build>
  auto by_degree(const Build &build) const
  {
    return ByDegree<decltype(build(0U))>(degrees, build);
  }
  /// Of all cells that this rank has.
  Degrees cell_degrees() const;
  /// Zeros for the first cells, with the width that the degree of each asks for.
  CellData make_data(unsigned n_rows, const Degrees &of_cells,
                     const std::function<unsigned(unsigned degree)> &width) const;
  dealii::ArrayView<const Link> links_of(const unsigned cell) const
  {
    return {&links[first_link[cell]], first_link[cell + 1] - first_link[cell]};
  }

  /// The first link of a face.
  const Link &link(unsigned cell, unsigned face) const;

  /// The i-th hat of a cell is that of corner i, unless that hangs.
  const Hat &hat(const std::size_t cell, const unsigned i) const
  {
    return hats[cell * hats_per_cell + i];
  }
  /// Takes values for each hat, as Patches::average() leaves them, and writes their combination
  /// at each corner, one component after the other.
  void combine_hats(const Batch &batch, const CellData &vectors, Lanes *corners) const;

  /// @name The geometry
  /// @{
  /// The degree that the map of a cell needs, which is 1 or geometry_degree.
  unsigned geometry_degree_of(const unsigned cell) const
  {
    return cells[cell].is_straight ? 1 : geometry_degree;
  }
  unsigned geometry_degree_of(const Batch &batch) const;
  /// The nodal space of one of these two degrees.
  const Space &geometry_space_of(const unsigned of_degree) const
  {
    return of_degree == geometry_degree ? geometry_space : corner_space;
  }
  /// Writes one coordinate of the nodes of that space. No cell may need a higher degree.
  void gather_nodes(const Batch &batch, unsigned of_degree, unsigned coordinate, Lanes *out) const;
  /// The position of a node of geometry_space.
  Coordinates node(unsigned cell, unsigned i) const;
  Coordinates corner(const unsigned cell, const unsigned i) const
  {
    return cells[cell].is_straight
               ? stored_node(cell, i, n_corners())
               : stored_node(cell, geometry_space.corner_node(i), geometry_space.size());
  }
  /// Sets geometry_degree and the spaces.
  void set_geometry_degree(unsigned new_degree);
  /// @}

  /// @name Sizes, as far as the corners tell them
  /// @{
  double diameter(unsigned cell) const;
  double face_diameter(unsigned cell, unsigned face) const;
  double face_area(unsigned cell, unsigned face) const;
  /// @}

  /// A curved cell exceeds the extent of its nodes by no more than this factor.
  double lebesgue_constant() const
  {
    return geometry_degree == 1 ? 1.
           : kind.is_simplex && geometry_degree > 3
               ? std::ldexp(1., static_cast<int>(geometry_degree))
               : std::pow(2.1, dim());
  }

  /// Orthonormal rows for a flat face: a normal, and then the tangents.
  SmallMatrix<double> face_frame(unsigned cell, unsigned face) const;

  /// What must be added to the neighbour's coordinates to bring it next to the cell.
  Coordinates shift(unsigned cell, const Link &link) const;

  /// Whether this is an inner face, seen from its finer side or else from one chosen side.
  bool is_listed_by(const unsigned cell, const Link &link) const
  {
    return link.across == Across::coarser ||
           (link.across == Across::same &&
            std::pair(cells[cell].id, link.face) < std::pair(link.id, link.neighbor_face));
  }
  /// The value of @p make for each embedding that the links use, by its code.
  std::vector<Matrix> tabulate(const std::function<Matrix(Embedding)> &make) const;

  /// Space::restriction() for the faces of a nodal space, in the same form.
  std::vector<Matrix> face_restrictions(const Space &space) const
  {
    return tabulate([face = space.on_face()](const Embedding e) { return face.restriction(e); });
  }

  /// The object of an earlier call, if the user keeps the set-up and it still @p serves. Otherwise
  /// @p build makes a shared pointer to a new one. If that is collective, all ranks must agree.
  template <typename T, typename Build, typename Serves>
  std::shared_ptr<T> keep(const Build &build, const Serves &serves) const
  {
    if (kept == nullptr)
      return build();
    std::shared_ptr<void> &object = (*kept)[typeid(T)];
    if (!object || !serves(*static_cast<T *>(object.get())))
    {
      object.reset();
      object = build();
    }
    return std::static_pointer_cast<T>(object);
  }
  /// The same for what depends on the records alone.
  template <typename T, typename Build>
  std::shared_ptr<T> keep(const Build &build) const
  {
    return keep<T>(build, [](const T &) { return true; });
  }

  /// @name Collective
  /// @{
  /// Calls add(cell, sum) for the owned cells of all ranks, on threads. The sum is a number, or a
  /// struct of doubles with +=.
  template <typename Numbers, typename Add>
  Numbers accumulate(const Add &add) const
  {
    Numbers result{};
    const auto work = [&](const std::size_t begin, const std::size_t end) -> Commit
    {
      Numbers part{};
      for (unsigned cell = begin; cell < end; ++cell)
        add(cell, part);
      return [&result, part] { result += part; };
    };
    for_each_chunk(n_owned, light_chunk, work);
    return ranks.sum_members(result);
  }
  /// The sum of value(cell).
  template <typename Function>
  double sum(const Function &value) const
  {
    return accumulate<double>([&](const unsigned cell, double &part) { part += value(cell); });
  }
  double sum(const std::vector<double> &values) const
  {
    return sum([&](const unsigned cell) { return values[cell]; });
  }
  /// That of the products of two rows of one width.
  double inner_product(const CellData &a, const CellData &b) const
  {
    return sum([&](const unsigned k)
               { return std::inner_product(a[k], a[k] + a.width(k), b[k], 0.); });
  }

  /// The sum of value(cell) for each region.
  std::vector<double> region_sums(const std::function<double(unsigned)> &value) const;
  /// Works on chunks of the owned cells, on threads. The cells of a chunk have one geometry degree.
  void for_owned_cells(const std::function<void(const Indices &)> &work) const;
  /// Gives other ranks the records of these owned cells, unless they have them.
  void send_cells(const std::map<unsigned, Indices> &cells_by_rank);

  /// Fetches so many rings of face neighbours of the owned cells, unless it has them.
  void fetch_neighbors(unsigned n_rings = 1);

  /// Gives the first entry of a cell's row that counts, and their number. An empty one means all.
  using Part = std::function<std::pair<unsigned, unsigned>(unsigned cell)>;

  /// Extends data from the owned cells to the copies.
  void import(CellData &data, const Part &part = {}) const;
  void import(SparseCellData &data) const;
  template <typename T, typename Allocator>
  void import(std::vector<T, Allocator> &by_cell) const
  {
    by_cell.resize(n_cells());
    pass(
        sent, received, [&](Message &out, const unsigned cell) { out.write(by_cell[cell]); },
        [&](Message &in, const unsigned cell) { by_cell[cell] = in.read<T>(); });
  }

  /// Adds the data of the copies to those of their originals.
  void export_add(CellData &data, const Part &part = {}) const;

  /// @}

  Communicator ranks;
  KeptObjects *kept = nullptr; ///< Set while a SetupCache holds the mesh.

  CellKind kind;

  Indices degrees;             ///< Those of the cells of all ranks, in rising order.
  unsigned degree = 0;         ///< The highest of them.
  unsigned mapping_degree = 0; ///< That of the user's mapping.
  unsigned geometry_degree =
      0; ///< That of the curved cells, which is higher if the shape needs it.

  Space geometry_space;

  unsigned n_owned = 0;
  ZeroedVector<Cell> cells;
  std::vector<std::size_t> first_link = {0};
  ZeroedVector<Link> links;
  unsigned hats_per_cell = 0; ///< Only triangles at hanging nodes need more than they have corners.
  ZeroedVector<Hat> hats;

  /// The nodes of each cell in the space of its geometry degree, one coordinate after the other.
  CellData geometry;
  ShapeFit shape;

  unsigned n_active_cells = 0;
  Indices active_cell_indices;                ///< Of the owned cells, in rising order.
  std::vector<std::pair<int, int>> addresses; ///< Their levels and indices in the triangulation.

  Indices boundary_cells; ///< The owned cells with a face that has no neighbour.
  /// Of owned cells, in rising order of their members, if the extraction was asked for them.
  std::unordered_map<unsigned, std::vector<BoundaryEdge>> boundary_edges;

  /// @name The same on all ranks
  /// @{
  std::set<unsigned> boundary_ids;
  unsigned n_regions = 1;
  bool has_fe_nothing = false;   ///< Its cells may be missing from the records.
  bool follows_vertices = false; ///< The nodes are the vertices of the triangulation.
  bool has_periodic_faces = false;
  bool has_rotated_faces = false; ///< Among the periodic ones.
  Coordinates extent{};           ///< The size of the box round the nodes.
  Coordinates outer_box{};        ///< The size of a box that holds all cells.
  /// @}

private:
  /// Node i of a cell that stores n.
  Coordinates stored_node(const unsigned cell, const unsigned i, const std::size_t n) const
  {
    const double *x = geometry[cell] + i;
    return {x[0], x[n], dim() == 3 ? x[2 * n] : 0.};
  }
  double greatest_distance(unsigned cell, unsigned corners) const;
  void write_cell(unsigned cell, Message &message) const;
  void read_cell(Message &message);
  void resolve_links();
  /// Writes something of each cell in one list, and reads it for each cell in the other.
  void pass(const std::map<unsigned, Indices> &from, const std::map<unsigned, Indices> &to,
            const std::function<void(Message &, unsigned)> &write,
            const std::function<void(Message &, unsigned)> &read) const;

  Space corner_space;
  Matrix from_corners; ///< Takes the values at the corners to those at the nodes of geometry_space.
  unsigned fetched_rings = 0;
  std::map<unsigned, Indices> sent;
  std::map<unsigned, Indices> received;
  std::unordered_map<GlobalId, unsigned> copies;
};

} // namespace hypercircle::internal

#endif
