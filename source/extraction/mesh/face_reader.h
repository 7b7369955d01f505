#ifndef HYPERCIRCLE_EXTRACTION_MESH_FACE_READER_H
#define HYPERCIRCLE_EXTRACTION_MESH_FACE_READER_H

#include "core/disjoint_sets.h"
#include "extraction/mesh/known_cells.h"
#include "extraction/mesh/periodic_faces.h"
#include "mesh/hats.h"

namespace hypercircle::internal
{
/// Fills in the links of the owned cells, and keeps what the faces of all known cells tell.
template <int dim>
class FaceReader
{
public:
  using Iterator = typename KnownCells<dim>::Iterator;
  struct Findings
  {
    std::vector<Link> links;
    Indices hanging_vertices;
    HangingEdges hanging_edges;
    std::vector<std::pair<unsigned, unsigned>> images;
    std::vector<std::pair<Iterator, Link>> boundary_faces;
  };

  explicit FaceReader(const KnownCells<dim> &cells)
      : images(cells.triangulation.n_vertices()), cells(cells)
  {
    mesh.links.reserve((kind.n_faces() + 1) * cells.known.size());
    mesh.first_link.reserve(cells.known.size() + 1);
    const auto work = [&](const std::size_t begin, const std::size_t end) -> Commit
    {
      Findings part;
      part.links.reserve(kind.n_faces() * (end - begin));
      Indices ends;
      for (std::size_t c = begin; c < end; ++c)
      {
        for (unsigned face = 0; face < kind.n_faces(); ++face)
          if (!add_aligned(cells.known[c], face, part))
            read_face(cells.known[c], face, part);
        if (c < mesh.n_owned)
          ends.push_back(part.links.size());
      }
      return [this, part = std::move(part), ends = std::move(ends)]
      {
        for (const unsigned last : ends)
          mesh.first_link.push_back(mesh.links.size() + last);
        mesh.links.insert(mesh.links.end(), part.links.begin(),
                          part.links.begin() + (ends.empty() ? 0 : ends.back()));
        found.hanging_vertices.insert(found.hanging_vertices.end(), part.hanging_vertices.begin(),
                                      part.hanging_vertices.end());
        found.hanging_edges.insert(part.hanging_edges.begin(), part.hanging_edges.end());
        found.boundary_faces.insert(found.boundary_faces.end(), part.boundary_faces.begin(),
                                    part.boundary_faces.end());
        for (const auto &[vertex, image] : part.images)
          images.union_set(vertex, image);
      };
    };
    for_each_chunk(cells.known.size(), 512, work);
  }

  Findings found;      ///< Without the links and the images.
  DisjointSets images; ///< Vertices that periodicity makes one.

private:
  /// Returns which face of the neighbour is this face, or its parent.
  unsigned face_of_neighbor(const Iterator &cell, const unsigned face,
                            const Iterator &neighbor) const
  {
    if (!kind.is_simplex)
      return cell->neighbor_face_no(face);
    const unsigned index =
        (neighbor->level() < cell->level() ? cell->parent() : cell)->face_index(face);
    unsigned other = 0;
    while (neighbor->face_index(other) != index)
      ++other;
    return other;
  }

  /// Matches the corners of two faces of the same level, and joins periodic images.
  Embedding match(const Iterator &cell, const Iterator &neighbor, const Link &link,
                  Findings &out) const
  {
    const auto vertices = [&](const Iterator &any)
    { return any->is_active() ? cells.active_vertices(any) : cells.vertices_of(any); };
    const Vertices own = vertices(cell);
    const Vertices other = vertices(neighbor);
    const auto own_vertex = [&](unsigned i) { return own[kind.face_corner(link.face, i)]; };
    const auto other_vertex = [&](unsigned j)
    { return other[kind.face_corner(link.neighbor_face, j)]; };
    const auto translated =
        link.periodic ? match_by_translation<dim>(cell, link.face, neighbor, link.neighbor_face)
                      : std::nullopt;
    const auto partner = [&](const unsigned i)
    {
      if (translated)
        return (*translated)[i];
      unsigned result = 0;
      unsigned count = 0;
      for (unsigned j = 0; j < n_face_corners; ++j)
        if (link.periodic ? groups[own_vertex(i)] == groups[other_vertex(j)]
                          : own_vertex(i) == other_vertex(j))
        {
          result = j;
          ++count;
        }
      if (count != 1)
        refuse("Two corners of a rotated periodic face are images of each other. Refine the mesh "
               "once.");
      return result;
    };
    if (link.periodic)
      for (unsigned i = 0; i < n_face_corners; ++i)
        out.images.emplace_back(own_vertex(i), other_vertex(partner(i)));
    return Embedding::matching(kind.face(), partner(0), partner(1));
  }

  /// Whether the cells beyond a face are FE_Nothing, and of which sort.
  std::optional<Across> nothing_at(const Iterator &neighbor, const unsigned neighbor_face) const
  {
    const auto sort_of = [&](const Iterator &cell) -> std::optional<Across>
    {
      if (!cells.element(cell).is_nothing())
        return std::nullopt;
      return cells.element(cell).family == ElementFamily::nothing ? Across::nothing
                                                                  : Across::dominating_nothing;
    };
    if (neighbor->is_active())
      return sort_of(neighbor);
    std::set<std::optional<Across>> sorts;
    for (unsigned i = 0; i < n_face_corners; ++i)
      if (const Iterator child = neighbor->child(kind.face_corner(neighbor_face, i));
          child->is_active() && cells.is_known(child))
        sorts.insert(sort_of(child));
    if (sorts.size() > 1)
      refuse_partly_nothing();
    return sorts.empty() ? std::nullopt : *sorts.begin();
  }

  /// Most faces of cubes meet the opposite face of a cell of the same level, corner for corner.
  bool add_aligned(const Iterator &cell, const unsigned face, Findings &out) const
  {
    const int index = cell->neighbor_index(face);
    if (kind.is_simplex || mesh.has_fe_nothing || index < 0 ||
        cell->neighbor_level(face) != cell->level())
      return false;
    const Iterator neighbor(&cells.triangulation, cell->level(), index);
    if (!neighbor->is_active())
      return false;
    // Those of a cell that is not known are all zero.
    const Vertices &own = cells.active_vertices(cell);
    const Vertices &other = cells.active_vertices(neighbor);
    for (unsigned i = 0; i < (1U << (dim - 1)); ++i)
      if (own[kind.face_corner(face, i)] != other[kind.face_corner(face ^ 1U, i)])
        return false;
    Link &link = out.links.emplace_back();
    link.id = cells.id_of(neighbor);
    link.owner = cells.owner_of(neighbor);
    link.across = Across::same;
    link.face = face;
    link.neighbor_face = face ^ 1U;
    return true;
  }

  /// Appends the links of one face, and notes which of its vertices hang.
  void read_face(const Iterator &cell, const unsigned face, Findings &out) const
  {
    Link link;
    link.face = face;
    const bool at_boundary = cell->at_boundary(face);
    link.periodic = at_boundary && cell->has_periodic_neighbor(face);
    const auto add_boundary = [&](const unsigned id, const Across across)
    {
      link.id = id;
      link.across = across;
      link.periodic = false;
      out.links.push_back(link);
      out.boundary_faces.emplace_back(cell, link);
    };
    if (at_boundary && !link.periodic)
    {
      add_boundary(cell->face(face)->boundary_id(), Across::boundary);
      return;
    }
    const Iterator neighbor = link.periodic ? cell->periodic_neighbor(face) : cell->neighbor(face);
    if (neighbor->is_active() && !cells.is_known(neighbor))
      return;
    link.neighbor_face = link.periodic ? cell->periodic_neighbor_face_no(face)
                                       : face_of_neighbor(cell, face, neighbor);
    if (const auto nothing =
            mesh.has_fe_nothing ? nothing_at(neighbor, link.neighbor_face) : std::nullopt)
    {
      add_boundary(nothing_face_id, *nothing);
      return;
    }
    const auto add = [&](const Iterator &other, const Across across, const Embedding embedding)
    {
      link.id = cells.id_of(other);
      link.owner = cells.owner_of(other);
      link.across = across;
      link.embedding = embedding;
      out.links.push_back(link);
    };

    if (neighbor->level() < cell->level())
    {
      const unsigned child = cells.shared_corner(cell);
      const Vertices parent = cells.vertices_of(cell->parent());
      for (unsigned i = 0; i < n_face_corners; ++i)
        if (const unsigned corner = kind.face_corner(face, i); corner == child)
          add(neighbor, Across::coarser,
              match(cell->parent(), neighbor, link, out).of_subface(kind.face(), i));
        else
        {
          out.hanging_vertices.push_back(cells.active_vertices(cell)[corner]);
          if (kind.is_simplex)
            out.hanging_edges[out.hanging_vertices.back()] = {parent[corner], parent[child]};
        }
    }
    else if (neighbor->is_active())
      add(neighbor, Across::same, match(cell, neighbor, link, out));
    else if (cell->is_locally_owned())
    {
      Link reverse = link;
      std::swap(reverse.face, reverse.neighbor_face);
      const Embedding parent = match(neighbor, cell, reverse, out);
      for (unsigned i = 0; i < n_face_corners; ++i)
      {
        const unsigned child = kind.face_corner(reverse.face, i);
        if (neighbor->child(child)->has_children())
          refuse_imbalance();
        add(neighbor->child(child), Across::finer, parent.of_subface(kind.face(), i));
      }
    }
  }

  const KnownCells<dim> &cells;
  Mesh &mesh = cells.mesh;
  const CellKind kind = mesh.kind;
  const unsigned n_face_corners = kind.face().n_corners();
  const Indices groups =
      mesh.has_rotated_faces ? coinciding_vertices(cells.triangulation) : Indices();
};
} // namespace hypercircle::internal

#endif
