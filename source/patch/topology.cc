#include "patch/topology.h"

#include "core/disjoint_sets.h"
#include "core/refusal.h"

#include <deal.II/grid/tria_accessor.h>
#include <deal.II/grid/tria_iterator.h>

namespace hypercircle::internal
{
namespace
{
template <int dim>
class TopologyReader
{
public:
  TopologyReader(const dealii::Triangulation<dim> &triangulation,
                 const std::set<dealii::types::boundary_id> &neumann_ids, Mesh &mesh)
      : triangulation(triangulation), neumann_ids(neumann_ids), mesh(mesh),
        images(triangulation.n_vertices())
  {
  }

  void read()
  {
    mesh.ranks.collectively(
        [&]
        {
          read_cells();
          find_hats();
          find_components();
          if constexpr (dim == 3)
            find_dirichlet_edges();
        });
    fetch_far_hats();
  }

private:
  using Iterator = typename dealii::Triangulation<dim>::cell_iterator;
  static constexpr unsigned n_corners = 1U << dim;
  static constexpr unsigned n_face_corners = n_corners / 2;
  using Vertices = std::array<unsigned, n_corners>;

  static Vertices vertices_of(const Iterator &cell)
  {
    Vertices vertices{};
    for (unsigned i = 0; i < n_corners; ++i)
      vertices[i] = cell->vertex_index(i);
    return vertices;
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

  unsigned owner_of(const Iterator &cell) const
  {
    return mesh.ranks.size() == 1 ? 0 : cell->subdomain_id();
  }

  /// Matches the corners of two faces of the same level, and joins periodic images.
  Embedding match(const Vertices &own, const Vertices &other, const Link &link)
  {
    const auto own_vertex = [&](unsigned i) { return own[face_corner(link.face, i)]; };
    const auto other_vertex = [&](unsigned j) { return other[face_corner(link.neighbor_face, j)]; };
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
    const unsigned origin = partner(0);
    return Embedding::make(origin, dim == 3 && (origin ^ partner(1)) == 2, false, 0);
  }

  /// The embedding of a face of child @p child, from that of its parent's face.
  static Embedding of_child(const Embedding parent, const unsigned face, const unsigned child)
  {
    unsigned part = 0;
    for (unsigned b = 0; b + 1 < dim; ++b)
      if (parent.map(b, bit(child, face_axis(face, parent.source_axis(b)))) == 1.)
        part |= 1U << b;
    return {static_cast<std::uint8_t>(parent.code | Embedding::make(0, false, true, part).code)};
  }

  /// Appends the links of one face, and notes which of its vertices hang.
  void read_face(const Iterator &cell, const unsigned face, std::vector<Link> &links)
  {
    Link link;
    link.face = face;
    const bool at_boundary = cell->at_boundary(face);
    link.periodic = at_boundary && cell->has_periodic_neighbor(face);
    if (at_boundary && !link.periodic)
    {
      link.id = cell->face(face)->boundary_id();
      link.across = neumann_ids.count(link.id) > 0 ? Across::neumann : Across::dirichlet;
      links.push_back(link);
      if (dim == 3 && link.across == Across::dirichlet)
        dirichlet_faces.emplace_back(cell, face);
      return;
    }
    const Iterator neighbor = link.periodic ? cell->periodic_neighbor(face) : cell->neighbor(face);
    if (neighbor->is_active() && neighbor->is_artificial())
      return;
    link.neighbor_face =
        link.periodic ? cell->periodic_neighbor_face_no(face) : cell->neighbor_face_no(face);
    const auto add = [&](const Iterator &other, const Across across, const Embedding embedding)
    {
      link.id = other->global_active_cell_index();
      link.owner = owner_of(other);
      link.across = across;
      link.embedding = embedding;
      links.push_back(link);
    };

    if (neighbor->level() < cell->level())
    {
      const unsigned child = shared_corner(cell);
      const Embedding parent = match(vertices_of(cell->parent()), active_vertices(neighbor), link);
      add(neighbor, Across::coarser, of_child(parent, face, child));
      for (unsigned i = 0; i < n_face_corners; ++i)
        if (face_corner(face, i) != child)
          hanging_vertices.push_back(active_vertices(cell)[face_corner(face, i)]);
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
        const unsigned child = face_corner(reverse.face, i);
        if (neighbor->child(child)->has_children())
          refuse_imbalance();
        add(neighbor->child(child), Across::finer, of_child(parent, reverse.face, child));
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
      if (!cell->is_artificial())
      {
        known.push_back(cell);
        vertices[cell->active_cell_index()] = vertices_of(cell);
      }

    mesh.links.reserve(2 * dim * known.size());
    std::vector<Link> ghost_links;
    for (const Iterator &cell : known)
    {
      const bool is_owned = cell->is_locally_owned();
      ghost_links.clear();
      for (unsigned face = 0; face < 2 * dim; ++face)
        read_face(cell, face, is_owned ? mesh.links : ghost_links);
      if (!is_owned)
        continue;
      Cell record;
      record.id = cell->global_active_cell_index();
      record.material = cell->material_id();
      record.n_corners = n_corners;
      record.degree = mesh.degree;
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
    std::vector<Hat> hats(representative.size(), {std::numeric_limits<GlobalId>::max(), 0});
    for (const Iterator &cell : known)
    {
      const GlobalId first = GlobalId{8} * cell->global_active_cell_index();
      for (unsigned i = 0; i < n_corners; ++i)
        if (Hat &hat = hats[representative[active_vertices(cell)[i]]]; first + i < hat.id)
          hat = {first + i, owner_of(cell)};
    }

    mesh.hats.reserve(owned.size() * n_corners);
    for (unsigned c = 0; c < owned.size(); ++c)
    {
      Cell &record = mesh.cells[c];
      for (unsigned i = 0; i < n_corners; ++i)
      {
        const unsigned v = representative[active_vertices(owned[c])[i]];
        mesh.hats.push_back(hats[v]);
        record.hanging |= (hangs[v] ? 1U : 0U) << i;
      }
      if (record.hanging == 0)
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
          far_requests[owner_of(sibling)].write(GlobalId{8} * sibling->global_active_cell_index() +
                                                i);
          far_slots[owner_of(sibling)].push_back(std::size_t{c} * n_corners + i);
        }
    }
  }

  /// A corner of the parent may lie beyond the ghost layer. The sibling at that corner knows its
  /// hat.
  void fetch_far_hats()
  {
    Mail answers;
    for (auto &[rank, message] : mesh.ranks.exchange(std::move(far_requests)))
      while (!message.at_end())
      {
        const auto id = message.template read<GlobalId>();
        answers[rank].write(mesh.hat(id / 8 - mesh.cells[0].id, id % 8));
      }
    for (auto &[rank, message] : mesh.ranks.exchange(std::move(answers)))
      for (const std::size_t slot : far_slots[rank])
        mesh.hats[slot] = message.template read<Hat>();
  }

  void find_components()
  {
    DisjointSets sets(triangulation.n_cells(0));
    for (const auto &cell : triangulation.cell_iterators_on_level(0))
      for (unsigned face = 0; face < 2 * dim; ++face)
        if (!cell->at_boundary(face) || cell->has_periodic_neighbor(face))
          sets.union_set(cell->index(), cell->neighbor_or_periodic_neighbor(face)->index());
    std::map<std::size_t, unsigned> numbers;
    for (unsigned i = 0; i < triangulation.n_cells(0); ++i)
      numbers.try_emplace(sets.find_set(i), numbers.size());
    mesh.has_dirichlet_face.resize(numbers.size());
    if (numbers.size() > 1)
      for (unsigned c = 0; c < owned.size(); ++c)
      {
        Iterator root = owned[c];
        while (root->level() > 0)
          root = root->parent();
        mesh.cells[c].component = numbers[sets.find_set(root->index())];
      }
  }

  using VertexPair = std::pair<unsigned, unsigned>;

  /// The ends of an edge or, if it is half of a coarser cell's edge, of that one.
  VertexPair whole_edge(const Iterator &cell, const unsigned e) const
  {
    const std::array<unsigned, 2> corners = {edge_start(e), edge_end(e)};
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
      const unsigned face = entry.second;
      const auto x = [&](const unsigned i) { return cell->vertex(face_corner(face, i)); };
      auto n = dealii::cross_product_3d(x(3) - x(0), x(2) - x(1));
      n /= n * (x(0) - cell->center()) > 0. ? n.norm() : -n.norm();
      const std::pair<unsigned, Coordinates> data = {cell->face(face)->boundary_id(),
                                                     {n[0], n[1], n[2]}};
      for (unsigned e = 0; e < 12; ++e)
        if (e / 4 != face / 2 && bit(edge_start(e), face / 2) == face % 2)
        {
          const VertexPair edge = whole_edge(cell, e);
          auto &chosen = edges.try_emplace(edge, data).first->second;
          chosen = std::min(chosen, data);
          for (const unsigned v : {edge.first, edge.second, active_vertices(cell)[edge_start(e)],
                                   active_vertices(cell)[edge_end(e)]})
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
      for (unsigned e = 0; e < 12 && marked != 0; ++e)
        if (bit(candidates, edge_start(e)) + bit(candidates, edge_end(e)) == 2)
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
  Mesh &mesh;

  std::vector<Iterator> known; ///< The owned and the ghost cells.
  std::vector<Iterator> owned;
  std::vector<Vertices> vertices;
  std::vector<std::pair<Iterator, unsigned>> dirichlet_faces;

  DisjointSets images; ///< Vertices that periodicity makes one.
  Indices representative;
  Indices hanging_vertices;
  std::vector<bool> hangs; ///< By representative.

  Mail far_requests;
  std::map<unsigned, std::vector<std::size_t>> far_slots;
};
} // namespace

template <int dim>
void read_topology(const dealii::Triangulation<dim> &triangulation,
                   const std::set<dealii::types::boundary_id> &neumann_ids, Mesh &mesh)
{
  TopologyReader<dim>(triangulation, neumann_ids, mesh).read();
}

template void read_topology(const dealii::Triangulation<2> &,
                            const std::set<dealii::types::boundary_id> &, Mesh &);
template void read_topology(const dealii::Triangulation<3> &,
                            const std::set<dealii::types::boundary_id> &, Mesh &);
} // namespace hypercircle::internal
