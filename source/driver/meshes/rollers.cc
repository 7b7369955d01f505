#include "driver/meshes/coarse_mesh.h"

#include "core/disjoint_sets.h"
#include "driver/meshes/geometry.h"
#include "driver/solvers/discretization/roller_constraints.h"
#include "driver/text.h"

namespace hypercircle::driver
{
using namespace dealii;

namespace
{
template <int dim>
class RollerFaces
{
public:
  explicit RollerFaces(CoarseMesh<dim> &mesh) : mesh(mesh)
  {
    std::unordered_map<unsigned, unsigned> first_at; // By a vertex in 2D, and by an edge in 3D.
    for (const auto &[cell, number] : boundary_faces(mesh.cells))
      if (const auto face = cell->face(number); mesh.roller_ids.count(face->boundary_id()) > 0)
      {
        for (const unsigned i : face->vertex_indices())
          if (const auto [other, is_new] = first_at.emplace(ridge_of(face, i), faces.size());
              !is_new)
            hinges.emplace_back(other->second, faces.size());
        faces.push_back(
            {cell, face, area_vector<dim>(cell, number),
             face->manifold_id() == numbers::flat_manifold_id || models::is_flat<dim>(face)});
      }
  }

  /// A point at which two straight faces meet at a turn of less than 30 degrees that is no
  /// rounding.
  std::optional<Point<dim>> find_gentle_turn(const Rounding &rounding) const
  {
    for (const auto &[a, b] : hinges)
      if (faces[a].is_straight && faces[b].is_straight && turn(a, b) < 0.51 &&
          !are_level(a, b, rounding))
        return faces[a].face->center();
    return std::nullopt;
  }

  void flatten(const Rounding &rounding) const
  {
    std::vector<Plane> planes;
    std::map<unsigned, std::pair<Point<dim> *, std::set<std::size_t>>>
        vertices; // With their planes.
    for (const Piece &piece :
         connect([&](const unsigned a, const unsigned b) { return are_level(a, b, rounding); }))
      if (const std::optional<Plane> plane = fit(piece, planes, rounding))
      {
        for (const unsigned f : piece)
          for (const unsigned i : faces[f].face->vertex_indices())
          {
            auto &[position, own] = vertices[faces[f].face->vertex_index(i)];
            position = &faces[f].face->vertex(i);
            own.insert(planes.size());
          }
        planes.push_back(*plane);
      }
    for (const auto &[index, vertex] : vertices)
    {
      // Each step keeps the vertex in the planes before.
      std::vector<Tensor<1, dim>> fixed;
      Point<dim> &x = *vertex.first;
      for (const std::size_t p : vertex.second)
      {
        Tensor<1, dim> direction = planes[p].normal;
        for (const Tensor<1, dim> &earlier : fixed)
          direction -= (direction * earlier) * earlier;
        if (direction.norm() < 1e-2)
          continue;
        if (const double height = planes[p].height(x); std::abs(height) > 1e-15 * x.norm())
          x -= height / direction.norm_square() * direction;
        fixed.push_back(direction / direction.norm());
      }
    }
  }

  /// The bounds take one surface for each id. The flat faces of an id stay together.
  void split_ids() const
  {
    std::vector<bool> is_curved(faces.size());
    std::set<unsigned> taken;
    for (unsigned f = 0; f < faces.size(); ++f)
      if (is_curved[f] = !models::is_flat<dim>(faces[f].face); !is_curved[f])
        taken.insert(faces[f].face->boundary_id());
    const auto has_own_manifold = [&](const unsigned f)
    { return faces[f].face->manifold_id() != faces[f].cell->manifold_id(); };
    const auto continues = [&](const unsigned a, const unsigned b)
    {
      return is_curved[a] && is_curved[b] &&
             faces[a].face->boundary_id() == faces[b].face->boundary_id() &&
             (faces[a].face->manifold_id() == faces[b].face->manifold_id() ||
              !(has_own_manifold(a) || has_own_manifold(b)));
    };
    Groups &groups = mesh.groups;
    for (const Piece &piece : connect(continues))
      if (const unsigned id = faces[piece[0]].face->boundary_id();
          is_curved[piece[0]] && !taken.insert(id).second)
      {
        unsigned spare = *taken.rbegin();
        while (groups.plain_ids.count(spare) + groups.combinations.count(spare) +
                   groups.boundary_numbers.count(spare) >
               0)
          ++spare;
        groups.combinations[spare] = groups.numbers_of(id);
        mesh.roller_ids.insert(*taken.insert(spare).first);
        if (mesh.flux_ids.count(id) > 0)
          mesh.flux_ids.insert(spare);
        for (const unsigned f : piece)
          faces[f].face->set_boundary_id(spare);
      }
  }

private:
  using Piece = std::vector<unsigned>;

  struct Face
  {
    typename Triangulation<dim>::cell_iterator cell;
    typename Triangulation<dim>::face_iterator face;
    Tensor<1, dim> area;
    bool is_straight; ///< Its vertices tell its shape.
  };

  struct Plane
  {
    double height(const Point<dim> &x) const { return normal * (x - origin); }

    Point<dim> origin;
    Tensor<1, dim> normal;
  };

  static unsigned ridge_of(const typename Triangulation<dim>::face_iterator &face, const unsigned i)
  {
    if constexpr (dim == 2)
      return face->vertex_index(i);
    else
      return face->line_index(i);
  }

  /// The distance of the unit normals of two faces.
  double turn(const unsigned a, const unsigned b) const
  {
    return (faces[a].area / faces[a].area.norm() - faces[b].area / faces[b].area.norm()).norm();
  }

  /// How far the digits of the file may have moved a vertex of a face.
  double tolerance(const unsigned f, const Rounding &rounding) const
  {
    const double size = faces[f].face->diameter();
    return std::min(2. * rounding(faces[f].face->center().norm() + size), 1e-2 * size);
  }

  bool are_level(const unsigned a, const unsigned b, const Rounding &rounding) const
  {
    const auto tilt = [&](const unsigned f)
    {
      return tolerance(f, rounding) * std::pow(faces[f].face->diameter(), dim - 2) /
             faces[f].area.norm();
    };
    return faces[a].is_straight && faces[b].is_straight && turn(a, b) <= tilt(a) + tilt(b);
  }

  std::vector<Piece> connect(const std::function<bool(unsigned, unsigned)> &joins) const
  {
    hypercircle::internal::DisjointSets sets(faces.size());
    for (const auto &[a, b] : hinges)
      if (joins(a, b))
        sets.union_set(a, b);
    std::vector<Piece> pieces(faces.size());
    for (unsigned f = 0; f < faces.size(); ++f)
      pieces[sets.find_set(f)].push_back(f);
    pieces.erase(std::remove(pieces.begin(), pieces.end(), Piece()), pieces.end());
    return pieces;
  }

  /// The plane that holds a piece within the digits of the file, if there is one. It is parallel to
  /// one of the first few @p others if it can be, so that a body can slide between the two.
  std::optional<Plane> fit(const Piece &piece, const std::vector<Plane> &others,
                           const Rounding &rounding) const
  {
    const Point<dim> first = faces[piece[0]].face->vertex(0);
    Plane plane{first, {}};
    Tensor<1, dim> own;
    for (const unsigned f : piece)
    {
      plane.origin += (faces[f].face->center() - first) / static_cast<double>(piece.size());
      own += faces[f].area;
    }
    const auto holds_face = [&](const unsigned f)
    {
      for (const unsigned i : faces[f].face->vertex_indices())
        if (!(std::abs(plane.height(faces[f].face->vertex(i))) <= tolerance(f, rounding)))
          return false;
      return faces[f].is_straight;
    };
    const std::size_t n_others = std::min<std::size_t>(others.size(), 100);
    for (std::size_t i = 0; i <= n_others; ++i)
    {
      plane.normal = i < n_others ? others[i].normal : own / own.norm();
      if (std::all_of(piece.begin(), piece.end(), holds_face))
        return plane;
    }
    return std::nullopt;
  }

  CoarseMesh<dim> &mesh;
  std::vector<Face> faces;
  std::vector<std::pair<unsigned, unsigned>> hinges; ///< The pairs of faces that meet.
};
} // namespace

template <int dim>
void prepare_rollers(const Settings &settings, const std::optional<Rounding> &rounding,
                     CoarseMesh<dim> &mesh)
{
  const RollerFaces<dim> faces(mesh);
  if (rounding)
  {
    if (const auto x =
            mesh.doubt_of_shape.empty() ? std::nullopt : faces.find_gentle_turn(*rounding))
      refuse((settings.has_section("Boundaries") ? "Boundaries"
                                                 : settings.locate("Problem/Roller ids")) +
             ": the roller curves at " + show_point(*x, dim) +
             ", and no known shape fits it, so its corners would clamp the body. Give "
             "Mesh/Geometry, or set Mesh/Shapes = none if the corners are meant.");
    faces.flatten(*rounding);
  }
  faces.split_ids();
}

template void prepare_rollers(const Settings &, const std::optional<Rounding> &, CoarseMesh<2> &);
template void prepare_rollers(const Settings &, const std::optional<Rounding> &, CoarseMesh<3> &);
} // namespace hypercircle::driver
