#include "driver/meshes/adaptive_mesh.h"
#include "driver/meshes/simplices/simplex_conversion.h"
#include "driver/meshes/simplices/subdomain_triangulation.h"

#include <deal.II/grid/tria_accessor.h>
#include <deal.II/grid/tria_iterator.h>

namespace hypercircle::driver
{
using namespace dealii;
using namespace hypercircle::internal;

namespace
{
template <typename T>
std::string to_bytes(const std::vector<T> &list)
{
  return {reinterpret_cast<const char *>(list.data()), list.size() * sizeof(T)};
}

template <typename T>
BlockList<T> read_list(const std::string_view bytes, const Communicator &ranks)
{
  return {ranks, bytes.size() / sizeof(T), bytes.data()};
}

/// The coarse cells, in the order of Hilbert's curve. So the blocks of the list are compact.
template <int dim>
SimplexMesh sorted_simplices(const CoarseMesh<dim> &coarse)
{
  SimplexMesh mesh = to_simplices(coarse.cells);
  constexpr int bits = 20;
  std::vector<Point<dim>> centres;
  for (const auto &cell : coarse.cells.active_cell_iterators())
    centres.push_back(cell->center());
  std::multimap<std::uint64_t, SimplexMesh::Cell> sorted;
  for (const auto &index : Utilities::inverse_Hilbert_space_filling_curve(centres, bits))
    sorted.emplace(Utilities::pack_integers<dim>(index, bits), mesh.cells[sorted.size()]);
  std::transform(sorted.begin(), sorted.end(), mesh.cells.begin(),
                 [](const auto &entry) { return entry.second; });

  for (const PeriodicPair &pair : coarse.periodic_pairs)
    mesh.periodic_pairs
        .emplace_back(SimplexMesh::PeriodicPair{*pair.ids[0].begin(), *pair.ids[1].begin(), {}})
        .shift.at(pair.direction) = pair.distance;
  for (SimplexMesh::Cell &cell : mesh.cells)
    for (SimplexMesh::Face &face : cell.faces)
      face.boundary = joined_id(coarse.periodic_pairs, face.boundary);
  return mesh;
}

/// Whether each face of an owned cell lies on the boundary or between two cells.
bool is_conforming(const Subdomain &subdomain, const unsigned rank)
{
  // The vertices of each face, its share of 2, and whether it is owned.
  std::vector<std::tuple<std::array<unsigned, 4>, unsigned, bool>> sides;
  for (std::size_t c = 0; c < subdomain.cells.size(); ++c)
    for (unsigned i = 0; i <= subdomain.dim; ++i)
    {
      std::array<unsigned, 4> face = subdomain.cells[c].vertices;
      std::fill(face.begin() + subdomain.dim + 1, face.end(), SimplexMesh::none);
      face[i] = SimplexMesh::none;
      std::sort(face.begin(), face.end());
      sides.emplace_back(face, subdomain.cells[c].faces[i].boundary == SimplexMesh::none ? 1 : 2,
                         subdomain.owners[c] == rank);
    }
  std::sort(sides.begin(), sides.end());
  for (std::size_t first = 0, end = 0; first < sides.size(); first = end)
  {
    unsigned sum = 0;
    bool is_owned = false;
    for (; end < sides.size() && std::get<0>(sides[end]) == std::get<0>(sides[first]); ++end)
    {
      sum += std::get<1>(sides[end]);
      is_owned = is_owned || std::get<2>(sides[end]);
    }
    if (is_owned && sum != 2)
      return false;
  }
  return true;
}

/// The lists are refined and partitioned, and become the coarse level of a new triangulation each
/// time.
template <int dim>
class Simplices : public AdaptiveMesh<dim>
{
  using AdaptiveMesh<dim>::settings;
  using AdaptiveMesh<dim>::fine_levels;

public:
  Simplices(const Settings &run_settings, const CoarseMesh<dim> &coarse)
      : AdaptiveMesh<dim>(run_settings), manifolds(coarse.cells),
        mesh(sorted_simplices(coarse), ranks), halve(split_on_manifolds(coarse.cells))
  {
  }

  Triangulation<dim> &triangulation() override { return *cells; }

  void refine_start_mesh() override
  {
    for (unsigned step = 0; step < this->first_refinements(); ++step)
      mesh.refine(std::vector(mesh.cells.n_own(), true), halve);
    for (unsigned step = 0; step < settings.whole_number("Mesh/Local refinements"); ++step)
    {
      Coordinates point{};
      std::copy_n(settings.numbers("Mesh/Refinement point").begin(), dim, point.begin());
      const Submesh block = mesh.submesh(mesh.cells.own);
      std::vector<bool> marked;
      marked.reserve(block.cells.size());
      for (const SimplexMesh::Cell &cell : block.cells)
        marked.push_back(block.holds(cell, point));
      if (!ranks.any(std::find(marked.begin(), marked.end(), true) != marked.end()))
        this->refuse_point();
      mesh.refine(marked, halve);
    }
    cells.emplace(partition(mesh), manifolds, fine_levels);
  }

  std::string obstacle() const override
  {
    bool too_small = false;
    for (const auto &cell : cells->active_cell_iterators())
      if (cell->is_locally_owned() && cell->refine_flag_set())
        too_small = too_small || cell->diameter() < 1e-11 * cell->center().norm() +
                                                        1e-40 * manifolds.begin()->diameter();
    return ranks.any(too_small) ? "a marked cell is too small for the digits of its coordinates"
                                : "";
  }

  void refine(const unsigned cycle, typename AdaptiveMesh<dim>::Solver &solver) override
  {
    const std::vector<bool> marked = marks_of_block();
    solver.reset();
    cells.reset();
    if (const double size = settings.number("Adaptivity/Perturbation"); size > 0.)
      refine_and_perturb(marked, cycle, size);
    else
      mesh.refine(marked, halve);
    cells.emplace(partition(mesh), manifolds, fine_levels);
  }

  CheckpointFile::Fields store() const override
  {
    std::vector<StoredEdge> edges;
    for (const auto &[ends, manifold] : mesh.edge_manifolds)
      if (mesh.vertices.home(ends.first) == ranks.rank())
        edges.push_back({ends.first, ends.second, manifold});
    return {{"vertices", to_bytes(mesh.vertices.own)},
            {"simplices", to_bytes(mesh.cells.own)},
            {"edges", to_bytes(edges)}};
  }

  void restore(Checkpoint<dim> &checkpoint) override
  {
    const CheckpointFile &file = checkpoint.file;
    mesh.vertices = read_list<Coordinates>(file.bytes("vertices"), ranks);
    mesh.cells = read_list<SimplexMesh::Cell>(file.bytes("simplices"), ranks);
    mesh.edge_manifolds.clear();
    for (const auto &[start, end, manifold] :
         read_list<StoredEdge>(file.bytes("edges"), Communicator()).own)
      mesh.edge_manifolds[{start, end}] = manifold;
    // deal.II checks none of this. Each test relies on those before it.
    if (ranks.any(!has_known_numbers()) || ranks.any(!has_positive_cells_at_all_vertices()))
      file.refuse_as_damaged();
    Subdomain subdomain = partition(mesh);
    if (ranks.any(!is_conforming(subdomain, ranks.rank())))
      file.refuse_as_damaged();
    cells.emplace(std::move(subdomain), manifolds, fine_levels);
  }

private:
  using StoredEdge = std::array<unsigned, 3>;

  /// Takes the flags of the triangulation to the own block of the list.
  std::vector<bool> marks_of_block() const
  {
    Indices numbers;
    for (const auto &cell : cells->active_cell_iterators())
      if (cell->is_locally_owned() && cell->refine_flag_set())
        numbers.push_back(cell->id().get_coarse_cell_id());
    return mesh.cells.are_listed(numbers);
  }

  /// Section 7 of Carstensen and Bartels. It moves one vertex after the other, so every rank takes
  /// the whole mesh for it. The random numbers depend on the cycle alone.
  void refine_and_perturb(const std::vector<bool> &marked, const unsigned cycle, const double size)
  {
    SimplexMesh whole = mesh.gather();
    const std::vector<char> flags = ranks.gather(std::vector<char>(marked.begin(), marked.end()));
    std::mt19937_64 random(cycle);
    whole.refine({flags.begin(), flags.end()},
                 [&](const Coordinates &a, const Coordinates &b, const unsigned manifold)
                 {
                   const double offset =
                       manifold == SimplexMesh::none ? 0.3 * draw_symmetric(random) : 0.;
                   return halve(a, b, manifold) + offset * (b - a);
                 });
    whole.perturb(std::ldexp(size, -static_cast<int>(cycle)), random);
    mesh = {whole, ranks};
  }

  /// Whether the restored blocks have finite coordinates, and name vertices and ids that exist.
  bool has_known_numbers() const
  {
    const std::vector<types::manifold_id> known = manifolds.get_manifold_ids();
    const auto is_known = [&](const unsigned id)
    { return id == SimplexMesh::none || std::binary_search(known.begin(), known.end(), id); };
    for (const auto &[ends, manifold] : mesh.edge_manifolds)
      if (!is_known(manifold) || ends.first >= ends.second || ends.second >= mesh.vertices.size)
        return false;
    for (const SimplexMesh::Cell &cell : mesh.cells.own)
      for (unsigned i = 0; i <= dim; ++i)
        if (!is_known(cell.manifold) || cell.material == SimplexMesh::none ||
            !is_known(cell.faces[i].manifold) ||
            *std::max_element(cell.vertices.begin(), cell.vertices.end()) >= mesh.vertices.size ||
            std::count(cell.vertices.begin(), cell.vertices.begin() + i, cell.vertices[i]) > 0)
          return false;
    return mesh.cells.size > 0 &&
           std::all_of(mesh.vertices.own.begin(), mesh.vertices.own.end(),
                       [](const Coordinates &x) { return length(x) < 1e100; });
  }

  /// Whether no cell is inverted, and no vertex is unused. Collective.
  bool has_positive_cells_at_all_vertices() const
  {
    const Submesh block = mesh.submesh(mesh.cells.own);
    const std::vector<bool> is_used = mesh.vertices.are_listed(block.vertex_numbers);
    return std::count(is_used.begin(), is_used.end(), false) == 0 &&
           std::all_of(block.cells.begin(), block.cells.end(),
                       [&](const SimplexMesh::Cell &cell) { return block.determinant(cell) > 0.; });
  }

  const Communicator ranks{MPI_COMM_WORLD};
  const Triangulation<dim> &manifolds;
  DistributedSimplices mesh;
  const SimplexMesh::Splitter halve;
  std::optional<SubdomainTriangulation<dim>> cells;
};
} // namespace

template <int dim>
std::unique_ptr<AdaptiveMesh<dim>> make_simplices(const Settings &settings,
                                                  const CoarseMesh<dim> &coarse)
{
  return std::make_unique<Simplices<dim>>(settings, coarse);
}

template std::unique_ptr<AdaptiveMesh<2>> make_simplices(const Settings &, const CoarseMesh<2> &);
template std::unique_ptr<AdaptiveMesh<3>> make_simplices(const Settings &, const CoarseMesh<3> &);
} // namespace hypercircle::driver
