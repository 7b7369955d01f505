#include "driver/meshes/shapes/file_shapes.h"

#include "driver/text.h"
#include "extraction/to_quadrature.h"

#include <hypercircle/core/exceptions.h>

#include <deal.II/grid/tria_accessor.h>
#include <deal.II/grid/tria_iterator.h>

namespace hypercircle::driver
{
using internal::cross;
using internal::length;

namespace
{
/// Reads the further nodes and the entity of a face or an edge from the file.
class FacetReader
{
public:
  FacetReader(const RawMesh &raw, const std::vector<Label> &labels, const unsigned dim)
      : raw(raw), labels(labels), dim(dim)
  {
    for (const RawMesh::Element &element : raw.elements)
      if (element.dimension() < dim && element.entity.is_known())
        entities[sorted({element.nodes.begin(), element.nodes.begin() + element.n_corners()})] =
            element.entity;
  }

  /// The facet with these vertices of a cell.
  Facet operator()(const decltype(Facet::vertices) &vertices, const RawMesh::Element &cell) const
  {
    Facet facet{vertices, {}, {}, {}};
    std::vector<Label> corners;
    for (const unsigned vertex : vertices)
      corners.push_back(labels[vertex]);
    std::vector<Label> nodes = corners;
    const Topology &shape = topology(cell.shape);
    for (std::size_t k = 0; k < (corners.size() == 2 ? 1 : corners.size()); ++k)
      for (unsigned e = 0; e < shape.edges.size() && shape.n_corners + e < cell.nodes.size(); ++e)
        if (std::minmax(cell.nodes[shape.edges[e][0]], cell.nodes[shape.edges[e][1]]) ==
            std::minmax(corners[k], corners[(k + 1) % corners.size()]))
        {
          nodes.push_back(cell.nodes[shape.n_corners + e]);
          const dealii::Point<3> &x = raw.position(cell, shape.n_corners + e);
          facet.middles.push_back({x[0], x[1], dim == 3 ? x[2] : 0.});
        }
    // Some programs leave the middle nodes on the chords, which says nothing of the shape.
    if (are_on_chords(facet, corners))
      facet.middles.clear();

    if (const auto own = entities.find(sorted(corners)); own != entities.end())
      facet.entity = own->second;
    else
      for (const Label node : nodes)
        if (const auto entry = raw.node_entities.find(node);
            entry != raw.node_entities.end() &&
            entry->second.dimension == (corners.size() == 2 ? 1 : 2))
          facet.entity = entry->second;
    return facet;
  }

private:
  static std::vector<Label> sorted(std::vector<Label> nodes)
  {
    std::sort(nodes.begin(), nodes.end());
    return nodes;
  }

  bool are_on_chords(const Facet &facet, const std::vector<Label> &corners) const
  {
    const auto corner = [&](const std::size_t k)
    {
      const dealii::Point<3> &x = raw.nodes.at(corners[k % corners.size()]);
      return Coordinates{x[0], x[1], dim == 3 ? x[2] : 0.};
    };
    for (std::size_t k = 0; k < facet.middles.size(); ++k)
      if (const Coordinates chord = corner(k + 1) - corner(k);
          length(cross(facet.middles[k] - corner(k), chord)) > 1e-5 * internal::dot(chord, chord))
        return false;
    return true;
  }

  const RawMesh &raw;
  const std::vector<Label> &labels;
  const unsigned dim;
  std::map<std::vector<Label>, RawMesh::Entity> entities;
};

/// Whether two pieces meet at a clear angle at these points.
bool cross_each_other(const Locus &first, const Locus &second, const Evidence &crease)
{
  return std::all_of(crease.nodes.begin(), crease.nodes.end(),
                     [&](const Evidence::Node &node)
                     {
                       return length(cross(first.foot(node.position).normal,
                                           second.foot(node.position).normal)) > 0.02;
                     });
}

/// The point of a locus that is reached from one near it within the planes of these normals. The
/// point stays if they touch the locus.
Coordinates move_onto(const Locus &locus, const Coordinates &x,
                      const std::map<const SmoothPiece *, Coordinates> &normals)
{
  const Locus::Foot foot = locus.foot(x);
  if (normals.empty())
    return foot.point;
  Coordinates direction = foot.normal;
  std::vector<Coordinates> basis;
  for (auto [piece, normal] : normals)
  {
    for (const Coordinates &earlier : basis)
      normal = normal - internal::dot(normal, earlier) * earlier;
    if (length(normal) < 1e-2)
      continue;
    normal = basis.emplace_back((1. / length(normal)) * normal);
    direction = direction - internal::dot(direction, normal) * normal;
  }
  Coordinates moved = x;
  for (unsigned step = 0;
       step < 3 && length(direction) > 0.2 && locus.distance(moved) > 1e-15 * length(x); ++step)
    moved = moved + internal::dot(locus.foot(moved).point - moved, foot.normal) /
                        internal::dot(direction, direction) * direction;
  return moved;
}

double diagonal_of(const std::vector<Coordinates> &points)
{
  Coordinates extent{};
  for (unsigned d = 0; d < 3; ++d)
  {
    const auto [low, high] = std::minmax_element(points.begin(), points.end(),
                                                 [d](const Coordinates &a, const Coordinates &b)
                                                 { return a[d] < b[d]; });
    extent[d] = (*high)[d] - (*low)[d];
  }
  return length(extent);
}

void describe(const std::vector<SmoothPiece> &pieces, RawMesh &raw)
{
  constexpr std::size_t most_notes = 20;
  std::map<std::string, std::size_t> counts;
  for (const SmoothPiece &piece : pieces)
    if (piece.locus)
      counts[piece.description] += piece.facets.size();
  std::size_t n_notes = 0;
  for (const auto &[description, count] : counts)
    if (++n_notes <= most_notes)
      raw.note(count, "Faces lie on " + description + ", which is taken as their shape");
  raw.note(n_notes - std::min(n_notes, most_notes), "Further curved shapes were recognised");
}
} // namespace

template <int dim>
FileShapes<dim>::FileShapes(const ShapeRequest &request, RawMesh &raw, const Rounding &rounding,
                            const std::vector<Label> &labels, const Elements &element_of,
                            dealii::Triangulation<dim> &mesh)
    : request(request), rounding(rounding), mesh(mesh)
{
  if (request.use == ShapeRequest::Use::none)
    return;
  for (const dealii::Point<dim> &x : mesh.get_vertices())
    positions.push_back(internal::to_coordinates(x));
  try
  {
    if (!request.geometry.empty())
      cad.emplace(request.geometry, dim, diagonal_of(positions));
  }
  catch (const InvalidInput &error)
  {
    refuse(request.geometry_entry + ": " + error.message());
  }

  const FacetReader read_facet(raw, labels, dim);
  std::vector<Facet> list;
  for (const auto &cell : mesh.active_cell_iterators())
    for (const unsigned number : cell->face_indices())
    {
      const RawMesh::Element &element = element_of(cell->index());
      const auto face = cell->face(number);
      std::array<std::int64_t, 3> label = {-1, -1, face->boundary_id()};
      if (!face->at_boundary())
      {
        const auto other = cell->neighbor(number);
        if (!request.with_interfaces || other->index() < cell->index() ||
            (other->material_id() == cell->material_id() &&
             element_of(other->index()).entity == element.entity))
          continue;
        label = {std::min(cell->material_id(), other->material_id()),
                 std::max(cell->material_id(), other->material_id()), 0};
      }
      decltype(Facet::vertices) vertices;
      for (const unsigned i : face->vertex_indices())
        vertices.push_back(face->vertex_index(face->n_vertices() == 4 ? i ^ (i / 2) : i));
      list.push_back(read_facet(vertices, element));
      list.back().label = label;
      faces.emplace_back(cell, number);
    }

  const Facets facets(dim, positions, rounding, std::move(list));
  std::vector<SmoothPiece> pieces = find_pieces(facets);
  for (SmoothPiece &piece : pieces)
  {
    if (request.use == ShapeRequest::Use::doubt)
      piece.locus = nullptr;
    if (!piece.is_flat && !piece.locus)
      add_unknown(facets, piece);
    for (const unsigned facet : piece.locus ? piece.facets : std::vector<unsigned>())
      face_ids[facet] = manifold_id(piece.locus);
  }
  if (dim == 3)
    find_creases(
        facets, pieces,
        [&](const Ends ends, const unsigned facet) {
          return read_facet({ends.first, ends.second}, element_of(faces[facet].first->index()));
        });
  describe(pieces, raw);
  move_vertices(facets, pieces);
}

template <int dim>
std::vector<SmoothPiece> FileShapes<dim>::find_pieces(const Facets &facets) const
{
  std::vector<unsigned> rest;
  std::map<const CadModel::Part *, std::vector<unsigned>> on_parts;
  for (unsigned facet = 0; facet < facets.list.size(); ++facet)
    if (const CadModel::Part *part = cad ? cad->find(facets.evidence({facet})) : nullptr)
      on_parts[part].push_back(facet);
    else if (cad && faces[facet].first->at_boundary(faces[facet].second))
      refuse(request.geometry_entry + ": the file does not fit the mesh. It has no " +
             (dim == 2 ? "curve" : "surface") + " through the boundary face at " +
             show_point(facets.chord(facet).centre, dim) + ".");
    else
      rest.push_back(facet);

  std::vector<SmoothPiece> pieces = facets.recognise(rest);
  for (auto &[part, some] : on_parts)
    pieces.push_back({std::move(some), part->is_flat, part->is_flat ? nullptr : part->locus,
                      dim == 2 ? "the curves of Mesh/Geometry" : "the surfaces of Mesh/Geometry"});
  return pieces;
}

template <int dim>
void FileShapes<dim>::add_unknown(const Facets &facets, const SmoothPiece &piece)
{
  const bool are_faces = facets.list[0].vertices.size() >= dim;
  for (const unsigned facet : piece.facets)
  {
    const double gap = facets.gap(facet);
    UnknownFacet &entry =
        unknown.emplace_back(UnknownFacet{facets.chord(facet).centre,
                                          gap,
                                          are_faces ? 2. / 3. * gap * facets.measure(facet) : 0.,
                                          {}});
    if (are_faces && !faces[facet].first->at_boundary(faces[facet].second))
      entry.cells = {
          static_cast<unsigned>(faces[facet].first->index()),
          static_cast<unsigned>(faces[facet].first->neighbor_index(faces[facet].second))};
  }
}

template <int dim>
dealii::types::manifold_id FileShapes<dim>::manifold_id(const SharedLocus &locus)
{
  if (!locus)
    return dealii::numbers::flat_manifold_id;
  const auto known = std::find(loci.rbegin(), loci.rend(), locus);
  if (known != loci.rend())
    return loci.rend() - known - 1;
  loci.push_back(locus);
  return loci.size() - 1;
}

// A crease is a chain of edges in which the same pieces meet, or the same ids within one piece.
template <int dim>
void FileShapes<dim>::find_creases(const Facets &facets, const std::vector<SmoothPiece> &pieces,
                                   const std::function<Facet(Ends, unsigned)> &make_edge)
{
  std::vector<unsigned> piece_of(facets.list.size());
  for (unsigned p = 0; p < pieces.size(); ++p)
    for (const unsigned facet : pieces[p].facets)
      piece_of[facet] = p;

  std::vector<Facet> edges;
  std::map<std::set<unsigned>, std::vector<unsigned>> creases; // By the pieces that meet in them.
  for (const auto &[ends, meeting] : facets.ridges)
  {
    std::set<unsigned> around;
    bool is_seam = meeting.size() == 2;
    bool is_known = true;
    for (const unsigned facet : meeting)
    {
      const SmoothPiece &piece = pieces[piece_of[facet]];
      const SmoothPiece &first = pieces[piece_of[meeting[0]]];
      around.insert(piece_of[facet]);
      is_known = is_known && (piece.is_flat || piece.locus);
      is_seam = is_seam && facets.list[facet].label == facets.list[meeting[0]].label &&
                piece.locus == first.locus;
    }
    if (is_seam || !is_known)
      continue;
    std::vector<unsigned> &crease = creases[around];
    crease.push_back(edges.size());
    edges.push_back(make_edge(ends, meeting[0]));
    edges.back().label = {*around.begin(), *around.rbegin(),
                          static_cast<std::int64_t>(around.size())};
  }
  const Facets lines(dim, positions, rounding, std::move(edges));

  std::vector<SharedLocus> surfaces(
      pieces.size()); // With planes for the flat pieces, made when needed.
  const auto surface = [&](const unsigned p)
  {
    if (!surfaces[p])
      surfaces[p] =
          pieces[p].locus
              ? pieces[p].locus
              : std::make_shared<SimpleSurface>(fit_plane(facets.evidence(pieces[p].facets)));
    return surfaces[p];
  };
  const auto assign = [&](const std::vector<unsigned> &some, const SharedLocus &locus)
  {
    for (const unsigned edge : some)
      crease_ids[{lines.list[edge].vertices[0], lines.list[edge].vertices[1]}] = manifold_id(locus);
  };
  for (const auto &[around, crease] : creases)
  {
    std::vector<unsigned> rest;
    for (const unsigned edge : crease)
      if (const CadModel::Part *part = cad ? cad->find(lines.evidence({edge})) : nullptr)
        assign({edge}, part->is_flat ? nullptr : part->locus);
      else
        rest.push_back(edge);
    if (rest.empty())
      continue;

    // A curved piece comes first, so that it is one of the two that give the curve.
    std::vector<unsigned> order(around.begin(), around.end());
    std::stable_partition(order.begin(), order.end(),
                          [&](const unsigned p) { return !pieces[p].is_flat; });
    const Evidence nodes = lines.evidence(rest);
    const auto other = std::find_if(
        order.begin() + 1, order.end(),
        [&](const unsigned p) { return cross_each_other(*surface(order[0]), *surface(p), nodes); });
    if (other != order.end())
    {
      if (!pieces[order[0]].is_flat)
        assign(rest, intersection(surface(order[0]), surface(*other)));
      continue;
    }
    for (const SmoothPiece &curve : lines.recognise(rest))
      if (curve.is_flat || (curve.locus && request.use == ShapeRequest::Use::recognise))
        // A single chord between two parts of one curved surface is no line.
        assign(curve.facets, curve.is_flat && pieces[order[0]].locus == pieces[order.back()].locus
                                 ? pieces[order[0]].locus
                                 : curve.locus);
      else
        add_unknown(lines, curve);
  }
}

// A vertex on a rim moves only within its flat neighbours, since a plane of symmetry or a periodic
// face must stay exact. One between two curved pieces stays.
template <int dim>
void FileShapes<dim>::move_vertices(const Facets &facets,
                                    const std::vector<SmoothPiece> &pieces) const
{
  struct Place
  {
    std::set<const Locus *> loci; ///< Null stands for a shape that is not known.
    std::map<const SmoothPiece *, Coordinates> normals; ///< Of the flat pieces.
  };
  std::map<unsigned, Place> places;
  for (const SmoothPiece &piece : pieces)
    for (const unsigned facet : piece.facets)
      for (const unsigned vertex : facets.list[facet].vertices)
        if (const Coordinates direction = facets.chord(facet).direction; piece.is_flat)
          places[vertex].normals[&piece] = dim == 2 ? cross(direction, {0., 0., 1.}) : direction;
        else
          places[vertex].loci.insert(piece.locus.get());
  for (const auto &[cell, number] : faces)
    for (const unsigned i : cell->face(number)->vertex_indices())
      if (const auto place = places.extract(cell->face(number)->vertex_index(i));
          place && place.mapped().loci.size() == 1 && *place.mapped().loci.begin() != nullptr)
        cell->face(number)->vertex(i) = internal::to_point<dim>(move_onto(
            **place.mapped().loci.begin(), positions[place.key()], place.mapped().normals));
}

template <int dim>
void FileShapes<dim>::attach() const
{
  for (unsigned id = 0; id < loci.size(); ++id)
    mesh.set_manifold(id, *manifold_on<dim>(loci[id]));
  for (const auto &[facet, id] : face_ids)
    faces[facet].first->face(faces[facet].second)->set_all_manifold_ids(id);
  if constexpr (dim == 3)
    for (const auto &[cell, number] : faces)
      for (const unsigned i : cell->face(number)->line_indices())
      {
        const auto line = cell->face(number)->line(i);
        if (const auto entry =
                crease_ids.find(std::minmax({line->vertex_index(0), line->vertex_index(1)}));
            entry != crease_ids.end())
          line->set_manifold_id(entry->second);
      }
}

template class FileShapes<2>;
template class FileShapes<3>;
} // namespace hypercircle::driver
