#include "patch/topology.h"

#include "core/disjoint_sets.h"
#include "core/refusal.h"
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

  void read()
  {
    mesh.ranks.collectively(
        [&]
        {
          number_cells();
          read_cells();
          find_hats();
          if constexpr (dim == 3)
            find_dirichlet_edges();
        });
    if (kind.is_simplex)
      spread_hanging_hats(hanging_edges, owned_corners(), hats, mesh);
    else
      fetch_far_hats(far_hats, mesh);
  }

private:
  using Iterator = typename dealii::Triangulation<dim>::cell_iterator;
  using Vertices = std::array<unsigned, 8>;

  Vertices vertices_of(const Iterator &cell) const
  {
    Vertices result{};
    for (unsigned i = 0; i < n_corners; ++i)
      result[i] = cell->vertex_index(i);
    return result;
  }

  std::vector<Vertices> owned_corners() const
  {
    std::vector<Vertices> result;
    for (std::size_t c = 0; c < owned.size() && !hanging_edges.empty(); ++c)
      result.push_back(active_vertices(owned[c]));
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
  Embedding match(const Vertices &own, const Vertices &other, const Link &link)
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
        images.union_set(own_vertex(i), other_vertex(partner(i)));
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
  void read_face(const Iterator &cell, const unsigned face, std::vector<Link> &links)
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
      links.push_back(link);
      if (dim == 3 && across == Across::dirichlet)
        dirichlet_faces.emplace_back(cell, link);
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
      links.push_back(link);
    };

    if (neighbor->level() < cell->level())
    {
      const unsigned child = shared_corner(cell);
      const Vertices parent = vertices_of(cell->parent());
      for (unsigned i = 0; i < n_face_corners; ++i)
        if (const unsigned corner = kind.face_corner(face, i); corner == child)
          add(neighbor, Across::coarser,
              match(parent, active_vertices(neighbor), link).of_subface(kind.face(), i));
        else
        {
          hanging_vertices.push_back(active_vertices(cell)[corner]);
          if (kind.is_simplex)
            hanging_edges[hanging_vertices.back()] = {parent[corner], parent[child]};
        }
    }
    else if (neighbor->is_active())
      add(neighbor, Across::same, match(active_vertices(cell), active_vertices(neighbor), link));
    else if (cell->is_locally_owned())
    {
      Link reverse = link;
      std::swap(reverse.face, reverse.neighbor_face);
      const Embedding parent = match(vertices_of(neighbor), active_vertices(cell), reverse);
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

  void read_cells()
  {
    for (const auto &cell : triangulation.cell_iterators())
      if (cell->has_children() &&
          cell->refinement_case() != dealii::RefinementCase<dim>::isotropic_refinement)
        refuse("Anisotropic refinement is not supported. Refine cells in all directions.");

    vertices.resize(triangulation.n_active_cells());
    for (const auto &cell : triangulation.active_cell_iterators())
      if (is_known(cell) && !occupant(cell).wall)
      {
        known.push_back(cell);
        vertices[cell->active_cell_index()] = vertices_of(cell);
      }

    mesh.links.reserve(kind.n_faces() * known.size());
    std::vector<Link> ghost_links;
    for (const Iterator &cell : known)
    {
      const bool is_owned = cell->is_locally_owned();
      ghost_links.clear();
      for (unsigned face = 0; face < kind.n_faces(); ++face)
        read_face(cell, face, is_owned ? mesh.links : ghost_links);
      if (!is_owned)
        continue;
      Cell record;
      record.id = id_of(cell);
      record.material = cell->material_id();
      record.degree = occupant(cell).degree;
      owned.push_back(cell);
      mesh.cells.push_back(record);
      mesh.first_link.push_back(mesh.links.size());
      mesh.active_cell_indices.push_back(cell->active_cell_index());
    }
    mesh.n_owned = owned.size();
    mesh.n_active_cells = triangulation.n_active_cells();
  }

  void find_hats()
  {
    representative.resize(triangulation.n_vertices());
    for (unsigned v = 0; v < representative.size(); ++v)
      representative[v] = images.find_set(v);
    hangs.resize(representative.size());
    for (const unsigned v : hanging_vertices)
      hangs[representative[v]] = true;

    // Every cell at a vertex of an owned cell is known, so all ranks agree on the first one.
    hats.assign(representative.size(), {std::numeric_limits<GlobalId>::max(), 0, {}});
    for (const Iterator &cell : known)
    {
      const GlobalId first = 8 * id_of(cell);
      for (unsigned i = 0; i < n_corners; ++i)
        if (Hat &hat = hats[representative[active_vertices(cell)[i]]]; first + i < hat.id)
          hat = {first + i, owner_of(cell), {}};
    }

    mesh.n_slots = n_corners;
    mesh.hats.reserve(owned.size() * n_corners);
    for (unsigned c = 0; c < owned.size(); ++c)
    {
      Cell &record = mesh.cells[c];
      for (unsigned i = 0; i < n_corners; ++i)
      {
        const unsigned v = representative[active_vertices(owned[c])[i]];
        mesh.hats.push_back({hats[v].id, hats[v].owner, HatShape::of_corner(kind, i)});
        record.hanging |= (hangs[v] ? 1U : 0U) << i;
      }
      if (record.hanging == 0 || kind.is_simplex)
        continue;
      record.child = shared_corner(owned[c]);
      if (owned[c]->level() == 0 || bit(record.hanging, record.child) == 1)
        refuse_imbalance();
      for (unsigned i = 0; i < n_corners; ++i)
        if (bit(record.hanging, i) == 1)
        {
          const Iterator sibling = owned[c]->parent()->child(i);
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
    std::map<VertexPair, std::pair<unsigned, Coordinates>> edges;
    std::vector<bool> on_edge(representative.size());
    for (const auto &entry : dirichlet_faces)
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
          auto &chosen = edges.try_emplace(edge, data).first->second;
          chosen = std::min(chosen, data);
          for (const unsigned v :
               {edge.first, edge.second, active_vertices(cell)[start], active_vertices(cell)[end]})
            on_edge[representative[v]] = true;
        }
    }

    std::set<VertexPair> edge_images;
    if (!triangulation.get_periodic_face_map().empty())
      for (const auto &entry : edges)
        edge_images.insert(image(entry.first));
    for (unsigned c = 0; c < owned.size(); ++c)
    {
      unsigned marked = 0;
      for (unsigned i = 0; i < n_corners; ++i)
        marked |= (on_edge[representative[active_vertices(owned[c])[i]]] ? 1U : 0U) << i;
      const unsigned candidates = marked == 0 ? 0 : marked | mesh.cells[c].hanging;
      for (unsigned e = 0; e < kind.n_edges() && marked != 0; ++e)
        if (const auto [start, end] = kind.edge_corners(e);
            bit(candidates, start) + bit(candidates, end) == 2)
        {
          const VertexPair edge = whole_edge(owned[c], e);
          if (const auto found = edges.find(edge); found != edges.end())
            mesh.dirichlet_edges[c].push_back({e, found->second.first, found->second.second});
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

  std::vector<GlobalId> ids;   ///< Of all simplices.
  Indices owners;              ///< Of all simplices.
  std::vector<Iterator> known; ///< The owned and the ghost cells, or all simplices.
  std::vector<Iterator> owned;
  std::vector<Vertices> vertices;
  std::vector<std::pair<Iterator, Link>> dirichlet_faces;

  DisjointSets images; ///< Vertices that periodicity makes one.
  Indices representative;
  Indices hanging_vertices;
  std::vector<bool> hangs; ///< By representative.

  std::vector<Hat> hats; ///< By representative.
  HangingEdges hanging_edges;
  FarHats far_hats;
};
} // namespace

template <int dim>
void read_topology(const dealii::Triangulation<dim> &triangulation,
                   const std::set<dealii::types::boundary_id> &neumann_ids,
                   const std::vector<Occupant> &occupants, Mesh &mesh)
{
  TopologyReader<dim>(triangulation, neumann_ids, occupants, mesh).read();
}

template void read_topology(const dealii::Triangulation<2> &,
                            const std::set<dealii::types::boundary_id> &,
                            const std::vector<Occupant> &, Mesh &);
template void read_topology(const dealii::Triangulation<3> &,
                            const std::set<dealii::types::boundary_id> &,
                            const std::vector<Occupant> &, Mesh &);
} // namespace hypercircle::internal
