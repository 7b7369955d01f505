#ifndef HYPERCIRCLE_EXTRACTION_MESH_VERTEX_READER_H
#define HYPERCIRCLE_EXTRACTION_MESH_VERTEX_READER_H

#include "extraction/mesh/face_reader.h"
#include "extraction/to_quadrature.h"

namespace hypercircle::internal
{
/// Gives each owned cell the hats of its corners, and notes which of those hang.
template <int dim>
class VertexReader
{
public:
  using Iterator = typename KnownCells<dim>::Iterator;

  VertexReader(const KnownCells<dim> &cells, FaceReader<dim> &faces) : cells(cells)
  {
    representative.resize(cells.triangulation.n_vertices());
    for (unsigned v = 0; v < representative.size(); ++v)
      representative[v] = faces.images.find_set(v);
    hangs.resize(representative.size());
    for (const unsigned v : faces.found.hanging_vertices)
      hangs[representative[v]] = true;

    // Every cell at a vertex of an owned cell is known, so all ranks agree on the first one.
    hats.assign(representative.size(), {Hat::no_id, 0, {}});
    for (const Iterator &cell : cells.known)
    {
      const GlobalId first = 8 * cells.id_of(cell);
      const Vertices &corners = cells.active_vertices(cell);
      for (unsigned i = 0; i < n_corners; ++i)
        if (Hat &hat = hats[representative[corners[i]]]; first + i < hat.id)
          hat = {first + i, cells.owner_of(cell), {}};
    }

    mesh.hats_per_cell = n_corners;
    mesh.hats.reserve(cells.known.size() * n_corners);
    mesh.hats.resize(std::size_t{mesh.n_owned} * n_corners);
    const auto work = [&](const std::size_t c)
    {
      for (unsigned i = 0; i < n_corners; ++i)
      {
        const unsigned v = representative[cells.vertices[mesh.active_cell_indices[c]][i]];
        mesh.hats[c * n_corners + i] = Hat{hats[v].id, hats[v].owner, HatShape::of_corner(kind, i)};
        mesh.cells[c].hanging |= (hangs[v] ? 1U : 0U) << i;
      }
    };
    for_each_index(mesh.n_owned, 4096, work);

    for (unsigned c = 0; c < mesh.n_owned; ++c)
    {
      Cell &record = mesh.cells[c];
      if (record.hanging == 0 || kind.is_simplex)
        continue;
      record.child = cells.shared_corner(cells.known[c]);
      if (cells.known[c]->level() == 0 || bit(record.hanging, record.child) == 1)
        refuse_imbalance();
      for (unsigned i = 0; i < n_corners; ++i)
        if (bit(record.hanging, i) == 1)
        {
          const Iterator sibling = cells.known[c]->parent()->child(i);
          if (sibling->has_children())
            refuse_imbalance();
          if (cells.element(sibling).is_nothing())
            refuse_partly_nothing();
          far_hats[cells.owner_of(sibling)].push_back(
              {8 * cells.id_of(sibling) + i, c * n_corners + i});
        }
    }
  }

  /// Fills in Mesh::boundary_edges, from the boundary faces of the known cells.
  void find_boundary_edges(const std::vector<std::pair<Iterator, Link>> &faces) const
  {
    // Each edge of a face stands under its own vertices and, with periodicity, under their images.
    const bool is_periodic = !cells.triangulation.get_periodic_face_map().empty();
    std::vector<std::tuple<VertexPair, bool, unsigned, Coordinates, Across>> edges;
    std::vector<bool> on_edge(representative.size());
    for (const auto &entry : faces)
    {
      const Iterator &cell = entry.first;
      const Link &link = entry.second;
      const auto x = [&](const unsigned i) { return cell->vertex(kind.face_corner(link.face, i)); };
      auto n = dealii::cross_product_3d(x(kind.face().n_corners() - 1) - x(0), x(2) - x(1));
      n /= n * (x(0) - cell->center()) > 0. ? n.norm() : -n.norm();
      for (unsigned e = 0; e < kind.n_edges(); ++e)
        if (const auto [start, end] = kind.edge_corners(e); kind.face_has_edge(link.face, e))
        {
          const VertexPair edge = whole_edge(cell, e);
          edges.emplace_back(edge, false, link.id, to_coordinates(n), link.across);
          if (is_periodic)
            edges.emplace_back(image(edge), true, link.id, Coordinates{}, link.across);
          const Vertices &corners = cells.active_vertices(cell);
          for (const unsigned v : {edge.first, edge.second, corners[start], corners[end]})
            on_edge[representative[v]] = true;
        }
    }
    std::sort(edges.begin(), edges.end());

    const auto add =
        [&](const unsigned c, const unsigned e, const VertexPair &edge, const bool is_image)
    {
      for (auto entry =
               std::lower_bound(edges.begin(), edges.end(),
                                std::tuple(edge, is_image, 0U, Coordinates{-2.}, Across()));
           entry != edges.end() && std::get<0>(*entry) == edge && std::get<1>(*entry) == is_image;
           ++entry)
        mesh.boundary_edges[c].push_back(
            {e, is_image, std::get<2>(*entry), std::get<3>(*entry), std::get<4>(*entry)});
    };
    for (unsigned c = 0; c < mesh.n_owned; ++c)
    {
      unsigned marked = 0;
      for (unsigned i = 0; i < n_corners; ++i)
        marked |=
            (on_edge[representative[cells.vertices[mesh.active_cell_indices[c]][i]]] ? 1U : 0U)
            << i;
      const unsigned candidates = marked | mesh.cells[c].hanging;
      for (unsigned e = 0; e < kind.n_edges() && marked != 0; ++e)
        if (const auto [start, end] = kind.edge_corners(e);
            bit(candidates, start) + bit(candidates, end) == 2)
        {
          const VertexPair edge = whole_edge(cells.known[c], e);
          add(c, e, edge, false);
          if (is_periodic)
            add(c, e, image(edge), true);
        }
    }
  }

  ZeroedVector<Hat> hats; ///< By representative.
  FarHats far_hats;

private:
  using VertexPair = std::pair<unsigned, unsigned>;

  /// The ends of an edge or, if it is half of a coarser cell's edge, of that one.
  VertexPair whole_edge(const Iterator &cell, const unsigned e) const
  {
    const std::array<unsigned, 2> corners = kind.edge_corners(e);
    std::array<unsigned, 2> ends = {cells.active_vertices(cell)[corners[0]],
                                    cells.active_vertices(cell)[corners[1]]};
    for (unsigned k = 0; k < 2; ++k)
      if (hangs[representative[ends[k]]] && cell->level() > 0 &&
          corners[1 - k] == cells.shared_corner(cell))
        ends[k] = cell->parent()->vertex_index(corners[k]);
    return std::minmax(ends[0], ends[1]);
  }

  VertexPair image(const VertexPair &edge) const
  {
    return std::minmax(representative[edge.first], representative[edge.second]);
  }

  const KnownCells<dim> &cells;
  Mesh &mesh = cells.mesh;
  const CellKind kind = mesh.kind;
  const unsigned n_corners = kind.n_corners();
  Indices representative;  ///< Of the periodic images of each vertex.
  std::vector<bool> hangs; ///< By representative.
};
} // namespace hypercircle::internal

#endif
