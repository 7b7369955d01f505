#include "patch/topology.h"

#include "core/disjoint_sets.h"
#include "core/refusal.h"
#include "core/threads.h"
#include "patch/hats.h"

#include <deal.II/distributed/shared_tria.h>
#include <deal.II/grid/tria_accessor.h>
#include <deal.II/grid/tria_iterator.h>

#include <numeric>

namespace hypercircle::internal
{
namespace
{
template <int dim>
class TopologyReader
{
public:
  TopologyReader(const dealii::Triangulation<dim> &triangulation,
                 const std::set<dealii::types::boundary_id> &neumann_ids,
                 const std::vector<Occupant> &occupants, Mesh &mesh)
      : triangulation(triangulation), neumann_ids(neumann_ids), occupants(occupants), mesh(mesh),
        images(triangulation.n_vertices())
  {
  }

  ZeroedVector<Vertices> read(const bool with_edges)
  {
    mesh.ranks.collectively(
        [&]
        {
          number_cells();
          list_cells();
          read_faces();
          find_hats();
          if constexpr (dim == 3)
            if (with_edges)
              find_dirichlet_edges();
        });
    // The owned cells come in the order of the active ones.
    for (unsigned c = 0; c < mesh.n_owned; ++c)
      vertices[c] = vertices[mesh.active_cell_indices[c]];
    vertices.resize(mesh.n_owned);
    if (kind.is_simplex)
      spread_hanging_hats(found.hanging_edges, vertices, hats, mesh);
    else
      fetch_far_hats(far_hats, mesh);
    return std::move(vertices);
  }

private:
  using Iterator = typename dealii::Triangulation<dim>::cell_iterator;

  /// What the faces of some cells tell.
  struct Findings
  {
    std::vector<Link> links;
    Indices hanging_vertices;
    HangingEdges hanging_edges;
    std::vector<std::pair<unsigned, unsigned>> images;
    std::vector<std::pair<Iterator, Link>> dirichlet_faces;
  };

  Vertices vertices_of(const Iterator &cell) const
  {
    Vertices result{};
    for (unsigned i = 0; i < n_corners; ++i)
      result[i] = cell->vertex_index(i);
    return result;
  }

  const Vertices &active_vertices(const Iterator &cell) const
  {
    return vertices[cell->active_cell_index()];
  }

  static unsigned shared_corner(const Iterator &cell)
  {
    unsigned i = 0;
    while (cell->level() > 0 && cell->parent()->child(i) != cell)
      ++i;
    return i;
  }

  /// A hanging vertex of a triangle can depend on vertices far beyond the ghost layer. Every rank
  /// holds all of a simplex mesh, so it numbers all cells itself.
  void number_cells()
  {
    if (!kind.is_simplex)
      return;
    const auto *shared =
        dynamic_cast<const dealii::parallel::shared::Triangulation<dim> *>(&triangulation);
    std::vector<GlobalId> next(mesh.ranks.size() + 1);
    for (const auto &cell : triangulation.active_cell_iterators())
      ++next[1 + owners.emplace_back(
                     shared == nullptr ? 0
                     : shared->with_artificial_cells()
                         ? shared->get_true_subdomain_ids_of_cells()[cell->active_cell_index()]
                         : cell->subdomain_id())];
    std::partial_sum(next.begin(), next.end(), next.begin());
    for (const unsigned owner : owners)
      ids.push_back(next[owner]++);
  }

  bool is_known(const Iterator &cell) const { return kind.is_simplex || !cell->is_artificial(); }

  GlobalId id_of(const Iterator &cell) const
  {
    return kind.is_simplex ? ids[cell->active_cell_index()] : cell->global_active_cell_index();
  }

  unsigned owner_of(const Iterator &cell) const
  {
    return mesh.ranks.size() == 1 ? 0
           : kind.is_simplex      ? owners[cell->active_cell_index()]
                                  : cell->subdomain_id();
  }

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
  Embedding match(const Vertices &own, const Vertices &other, const Link &link, Findings &out) const
  {
    const auto own_vertex = [&](unsigned i) { return own[kind.face_corner(link.face, i)]; };
    const auto other_vertex = [&](unsigned j)
    { return other[kind.face_corner(link.neighbor_face, j)]; };
    const auto &x = triangulation.get_vertices();
    dealii::Tensor<1, dim> shift;
    if (link.periodic)
      for (unsigned i = 0; i < n_face_corners; ++i)
        shift += (x[own_vertex(i)] - x[other_vertex(i)]) / n_face_corners;
    const auto partner = [&](const unsigned i)
    {
      for (unsigned j = 0; j < n_face_corners; ++j)
        if (link.periodic ? (x[own_vertex(i)] - x[other_vertex(j)] - shift).norm() <
                                1e-3 * x[own_vertex(i)].distance(x[own_vertex(i ^ 1U)])
                          : own_vertex(i) == other_vertex(j))
          return j;
      refuse("Periodic faces must be translates of each other. Rotations are not supported.");
    };
    if (link.periodic)
      for (unsigned i = 0; i < n_face_corners; ++i)
        out.images.emplace_back(own_vertex(i), other_vertex(partner(i)));
    return Embedding::matching(kind.face(), partner(0), partner(1));
  }

  const Occupant &occupant(const Iterator &cell) const
  {
    return occupants[cell->active_cell_index()];
  }

  /// The condition on a face, if the cells beyond it are outside the domain.
  std::optional<Across> wall_at(const Iterator &neighbor, const unsigned neighbor_face) const
  {
    if (neighbor->is_active())
      return occupant(neighbor).wall;
    std::set<std::optional<Across>> walls;
    for (unsigned i = 0; i < n_face_corners; ++i)
      if (const Iterator child = neighbor->child(kind.face_corner(neighbor_face, i));
          child->is_active() && is_known(child))
        walls.insert(occupant(child).wall);
    if (walls.size() > 1)
      refuse_partial_wall();
    return walls.empty() ? std::nullopt : *walls.begin();
  }

  [[noreturn]] static void refuse_partial_wall()
  {
    refuse("Of the finer cells along a face or an edge of the domain's cells, some are FE_Nothing "
           "and some are not. Refine the coarser cell too.");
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
      if (dim == 3 && across == Across::dirichlet)
        out.dirichlet_faces.emplace_back(cell, link);
    };
    if (at_boundary && !link.periodic)
    {
      const unsigned id = cell->face(face)->boundary_id();
      add_boundary(id, neumann_ids.count(id) > 0 ? Across::neumann : Across::dirichlet);
      return;
    }
    const Iterator neighbor = link.periodic ? cell->periodic_neighbor(face) : cell->neighbor(face);
    if (neighbor->is_active() && !is_known(neighbor))
      return;
    link.neighbor_face = link.periodic ? cell->periodic_neighbor_face_no(face)
                                       : face_of_neighbor(cell, face, neighbor);
    if (const auto wall = mesh.has_walls ? wall_at(neighbor, link.neighbor_face) : std::nullopt)
    {
      add_boundary(wall_id, *wall);
      return;
    }
    const auto add = [&](const Iterator &other, const Across across, const Embedding embedding)
    {
      link.id = id_of(other);
      link.owner = owner_of(other);
      link.across = across;
      link.embedding = embedding;
      out.links.push_back(link);
    };

    if (neighbor->level() < cell->level())
    {
      const unsigned child = shared_corner(cell);
      const Vertices parent = vertices_of(cell->parent());
      for (unsigned i = 0; i < n_face_corners; ++i)
        if (const unsigned corner = kind.face_corner(face, i); corner == child)
          add(neighbor, Across::coarser,
              match(parent, active_vertices(neighbor), link, out).of_subface(kind.face(), i));
        else
        {
          out.hanging_vertices.push_back(active_vertices(cell)[corner]);
          if (kind.is_simplex)
            out.hanging_edges[out.hanging_vertices.back()] = {parent[corner], parent[child]};
        }
    }
    else if (neighbor->is_active())
      add(neighbor, Across::same,
          match(active_vertices(cell), active_vertices(neighbor), link, out));
    else if (cell->is_locally_owned())
    {
      Link reverse = link;
      std::swap(reverse.face, reverse.neighbor_face);
      const Embedding parent = match(vertices_of(neighbor), active_vertices(cell), reverse, out);
      for (unsigned i = 0; i < n_face_corners; ++i)
      {
        const unsigned child = kind.face_corner(reverse.face, i);
        if (neighbor->child(child)->has_children())
          refuse_imbalance();
        add(neighbor->child(child), Across::finer, parent.of_subface(kind.face(), i));
      }
    }
  }

  [[noreturn]] static void refuse_imbalance()
  {
    refuse("Cells that share a face or an edge differ by more than one level. Create the "
           "triangulation with limit_level_difference_at_vertices.");
  }

  void list_cells()
  {
    known.reserve(triangulation.n_active_cells());
    for (const auto &cell : triangulation.cell_iterators())
      if (cell->has_children())
      {
        if (cell->n_children() != kind.n_children())
          refuse("Anisotropic refinement is not supported. Refine cells in all directions.");
      }
      else if (is_known(cell) && !occupant(cell).wall)
        known.push_back(cell);
    // The owned cells first.
    mesh.n_owned =
        mesh.ranks.size() == 1
            ? known.size()
            : std::stable_partition(known.begin(), known.end(),
                                    [](const Iterator &cell) { return cell->is_locally_owned(); }) -
                  known.begin();
    mesh.n_active_cells = triangulation.n_active_cells();

    vertices.resize(mesh.n_active_cells);
    mesh.cells.resize(mesh.n_owned);
    mesh.active_cell_indices.resize(mesh.n_owned);
    mesh.addresses.resize(mesh.n_owned);
    const auto work = [&](const std::size_t begin, const std::size_t end)
    {
      for (std::size_t c = begin; c < end; ++c)
      {
        const Iterator &cell = known[c];
        vertices[cell->active_cell_index()] = vertices_of(cell);
        if (c >= mesh.n_owned)
          continue;
        mesh.cells[c].id = id_of(cell);
        mesh.cells[c].material = cell->material_id();
        mesh.cells[c].degree = occupant(cell).degree;
        mesh.active_cell_indices[c] = cell->active_cell_index();
        mesh.addresses[c] = {cell->level(), cell->index()};
      }
      return Commit();
    };
    for_each_chunk(known.size(), 2048, work);
  }

  void read_faces()
  {
    mesh.links.reserve((kind.n_faces() + 1) * known.size());
    mesh.first_link.reserve(known.size() + 1);
    const auto work = [&](const std::size_t begin, const std::size_t end) -> Commit
    {
      Findings part;
      part.links.reserve(kind.n_faces() * (end - begin));
      Indices ends;
      for (std::size_t c = begin; c < end; ++c)
      {
        for (unsigned face = 0; face < kind.n_faces(); ++face)
          read_face(known[c], face, part);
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
        found.dirichlet_faces.insert(found.dirichlet_faces.end(), part.dirichlet_faces.begin(),
                                     part.dirichlet_faces.end());
        for (const auto &[vertex, image] : part.images)
          images.union_set(vertex, image);
      };
    };
    for_each_chunk(known.size(), 512, work);
  }

  void find_hats()
  {
    representative.resize(triangulation.n_vertices());
    for (unsigned v = 0; v < representative.size(); ++v)
      representative[v] = images.find_set(v);
    hangs.resize(representative.size());
    for (const unsigned v : found.hanging_vertices)
      hangs[representative[v]] = true;

    // Every cell at a vertex of an owned cell is known, so all ranks agree on the first one.
    hats.assign(representative.size(), {std::numeric_limits<GlobalId>::max(), 0, {}});
    for (const Iterator &cell : known)
    {
      const GlobalId first = 8 * id_of(cell);
      const Vertices &corners = active_vertices(cell);
      for (unsigned i = 0; i < n_corners; ++i)
        if (Hat &hat = hats[representative[corners[i]]]; first + i < hat.id)
          hat = {first + i, owner_of(cell), {}};
    }

    mesh.n_slots = n_corners;
    mesh.hats.reserve(known.size() * n_corners);
    mesh.hats.resize(std::size_t{mesh.n_owned} * n_corners);
    const auto work = [&](const std::size_t begin, const std::size_t end)
    {
      for (std::size_t c = begin; c < end; ++c)
        for (unsigned i = 0; i < n_corners; ++i)
        {
          const unsigned v = representative[vertices[mesh.active_cell_indices[c]][i]];
          mesh.hats[c * n_corners + i] = {hats[v].id, hats[v].owner, HatShape::of_corner(kind, i)};
          mesh.cells[c].hanging |= (hangs[v] ? 1U : 0U) << i;
        }
      return Commit();
    };
    for_each_chunk(mesh.n_owned, 4096, work);

    for (unsigned c = 0; c < mesh.n_owned; ++c)
    {
      Cell &record = mesh.cells[c];
      if (record.hanging == 0 || kind.is_simplex)
        continue;
      record.child = shared_corner(known[c]);
      if (known[c]->level() == 0 || bit(record.hanging, record.child) == 1)
        refuse_imbalance();
      for (unsigned i = 0; i < n_corners; ++i)
        if (bit(record.hanging, i) == 1)
        {
          const Iterator sibling = known[c]->parent()->child(i);
          if (sibling->has_children())
            refuse_imbalance();
          if (occupant(sibling).wall)
            refuse_partial_wall();
          far_hats[owner_of(sibling)].push_back({8 * id_of(sibling) + i, c * n_corners + i});
        }
    }
  }

  using VertexPair = std::pair<unsigned, unsigned>;

  /// The ends of an edge or, if it is half of a coarser cell's edge, of that one.
  VertexPair whole_edge(const Iterator &cell, const unsigned e) const
  {
    const std::array<unsigned, 2> corners = kind.edge_corners(e);
    std::array<unsigned, 2> ends = {active_vertices(cell)[corners[0]],
                                    active_vertices(cell)[corners[1]]};
    for (unsigned k = 0; k < 2; ++k)
      if (hangs[representative[ends[k]]] && cell->level() > 0 &&
          corners[1 - k] == shared_corner(cell))
        ends[k] = cell->parent()->vertex_index(corners[k]);
    return std::minmax(ends[0], ends[1]);
  }

  void find_dirichlet_edges()
  {
    const auto image = [&](const VertexPair &edge) -> VertexPair
    { return std::minmax(representative[edge.first], representative[edge.second]); };
    std::vector<std::pair<VertexPair, std::pair<unsigned, Coordinates>>> edges;
    std::vector<bool> on_edge(representative.size());
    for (const auto &entry : found.dirichlet_faces)
    {
      const Iterator &cell = entry.first;
      const unsigned face = entry.second.face;
      const auto x = [&](const unsigned i) { return cell->vertex(kind.face_corner(face, i)); };
      auto n = dealii::cross_product_3d(x(n_face_corners - 1) - x(0), x(2) - x(1));
      n /= n * (x(0) - cell->center()) > 0. ? n.norm() : -n.norm();
      const std::pair<unsigned, Coordinates> data = {static_cast<unsigned>(entry.second.id),
                                                     {n[0], n[1], n[2]}};
      for (unsigned e = 0; e < kind.n_edges(); ++e)
        if (const auto [start, end] = kind.edge_corners(e); kind.face_has_edge(face, e))
        {
          const VertexPair edge = whole_edge(cell, e);
          edges.emplace_back(edge, data);
          for (const unsigned v :
               {edge.first, edge.second, active_vertices(cell)[start], active_vertices(cell)[end]})
            on_edge[representative[v]] = true;
        }
    }

    // Of several faces at an edge, the least counts.
    std::sort(edges.begin(), edges.end());
    std::set<VertexPair> edge_images;
    if (!triangulation.get_periodic_face_map().empty())
      for (const auto &entry : edges)
        edge_images.insert(image(entry.first));
    for (unsigned c = 0; c < mesh.n_owned; ++c)
    {
      unsigned marked = 0;
      for (unsigned i = 0; i < n_corners; ++i)
        marked |= (on_edge[representative[vertices[mesh.active_cell_indices[c]][i]]] ? 1U : 0U)
                  << i;
      const unsigned candidates = marked == 0 ? 0 : marked | mesh.cells[c].hanging;
      for (unsigned e = 0; e < kind.n_edges() && marked != 0; ++e)
        if (const auto [start, end] = kind.edge_corners(e);
            bit(candidates, start) + bit(candidates, end) == 2)
        {
          const VertexPair edge = whole_edge(known[c], e);
          if (const auto entry =
                  std::partition_point(edges.begin(), edges.end(),
                                       [&](const auto &other) { return other.first < edge; });
              entry != edges.end() && entry->first == edge)
            mesh.dirichlet_edges[c].push_back({e, entry->second.first, entry->second.second});
          else if (edge_images.count(image(edge)) > 0)
            mesh.dirichlet_edge_on_one_side_of_seam = true;
        }
    }
  }

  const dealii::Triangulation<dim> &triangulation;
  const std::set<dealii::types::boundary_id> &neumann_ids;
  const std::vector<Occupant> &occupants;
  Mesh &mesh;
  const CellKind kind = mesh.kind;
  const unsigned n_corners = kind.n_corners();
  const unsigned n_face_corners = kind.face().n_corners();

  std::vector<GlobalId> ids;    ///< Of all simplices.
  Indices owners;               ///< Of all simplices.
  ZeroedVector<Iterator> known; ///< The owned cells, then the ghosts or all other simplices.

  ZeroedVector<Vertices> vertices;
  Findings found;

  DisjointSets images; ///< Vertices that periodicity makes one.
  Indices representative;
  std::vector<bool> hangs; ///< By representative.

  ZeroedVector<Hat> hats; ///< By representative.
  FarHats far_hats;
};
} // namespace

template <int dim>
ZeroedVector<Vertices> read_topology(const dealii::Triangulation<dim> &triangulation,
                                     const std::set<dealii::types::boundary_id> &neumann_ids,
                                     const std::vector<Occupant> &occupants, const bool with_edges,
                                     Mesh &mesh)
{
  return TopologyReader<dim>(triangulation, neumann_ids, occupants, mesh).read(with_edges);
}

template ZeroedVector<Vertices> read_topology(const dealii::Triangulation<2> &,
                                              const std::set<dealii::types::boundary_id> &,
                                              const std::vector<Occupant> &, bool, Mesh &);
template ZeroedVector<Vertices> read_topology(const dealii::Triangulation<3> &,
                                              const std::set<dealii::types::boundary_id> &,
                                              const std::vector<Occupant> &, bool, Mesh &);
} // namespace hypercircle::internal
