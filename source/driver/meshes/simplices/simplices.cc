#include "core/compatibility.h"
#include "core/parallel/communicator.h"
#include "driver/meshes/adaptive_mesh.h"
#include "driver/meshes/simplices/simplex_conversion.h"

#include <deal.II/distributed/shared_tria.h>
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
void from_bytes(const std::string &bytes, std::vector<T> &list)
{
  list.resize(bytes.size() / sizeof(T));
  bytes.copy(reinterpret_cast<char *>(list.data()), list.size() * sizeof(T));
}

/// The list of cells is refined, and becomes the coarse level of a new triangulation each time.
template <int dim>
class Simplices : public AdaptiveMesh<dim>
{
  using AdaptiveMesh<dim>::settings;
  using AdaptiveMesh<dim>::fine_levels;
  using Shared = parallel::shared::Triangulation<dim>;

public:
  Simplices(const Settings &run_settings, const CoarseMesh<dim> &coarse)
      : AdaptiveMesh<dim>(run_settings), manifolds(coarse.cells), mesh(to_simplices(coarse.cells)),
        halve(split_on_manifolds(coarse.cells))
  {
    // Along Hilbert's curve, equal shares of the list make compact partitions.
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
  }

  Triangulation<dim> &triangulation() override { return *shared; }

  void refine_start_mesh() override
  {
    for (unsigned step = 0; step < this->first_refinements(); ++step)
      mesh.refine(std::vector(mesh.cells.size(), true), halve);
    for (unsigned step = 0; step < settings.whole_number("Mesh/Local refinements"); ++step)
    {
      Coordinates point{};
      std::copy_n(settings.numbers("Mesh/Refinement point").begin(), dim, point.begin());
      std::vector<bool> marked;
      marked.reserve(mesh.cells.size());
      for (const SimplexMesh::Cell &cell : mesh.cells)
        marked.push_back(mesh.holds(cell, point));
      if (std::find(marked.begin(), marked.end(), true) == marked.end())
        this->refuse_point();
      mesh.refine(marked, halve);
    }
    build();
  }

  std::string obstacle() const override
  {
    bool too_small = false;
    for (const auto &cell : shared->active_cell_iterators())
      if (cell->is_locally_owned() && cell->refine_flag_set())
        too_small = too_small || cell->diameter() < 1e-11 * cell->center().norm() +
                                                        1e-40 * manifolds.begin()->diameter();
    return ranks.any(too_small) ? "a marked cell is too small for the digits of its coordinates"
                                : "";
  }

  void refine(const unsigned cycle, typename AdaptiveMesh<dim>::Solver &solver) override
  {
    std::vector<double> flags(mesh.cells.size());
    for (const auto &cell : shared->active_cell_iterators())
      if (cell->is_locally_owned() && cell->refine_flag_set())
        flags[cell->id().get_coarse_cell_id()] = 1.;
    flags = ranks.sum(flags);
    solver.reset();

    // Section 7 of Carstensen and Bartels. The numbers depend on the cycle alone.
    const double radius =
        std::ldexp(settings.number("Adaptivity/Perturbation"), -static_cast<int>(cycle));
    const bool perturbs = settings.number("Adaptivity/Perturbation") > 0.;
    std::mt19937_64 random(cycle);
    mesh.refine({flags.begin(), flags.end()},
                [&](const Coordinates &a, const Coordinates &b, const unsigned manifold)
                {
                  const double offset =
                      perturbs && manifold == SimplexMesh::none ? 0.3 * draw_symmetric(random) : 0.;
                  return halve(a, b, manifold) + offset * (b - a);
                });
    if (perturbs)
      mesh.perturb(radius, random);
    build();
  }

  CheckpointFile::Fields store() const override
  {
    std::vector<std::array<unsigned, 3>> edges;
    edges.reserve(mesh.edge_manifolds.size());
    for (const auto &[ends, manifold] : mesh.edge_manifolds)
      edges.push_back({ends.first, ends.second, manifold});
    return {{"vertices", to_bytes(mesh.vertices)},
            {"simplices", to_bytes(mesh.cells)},
            {"edges", to_bytes(edges)}};
  }

  void restore(Checkpoint<dim> &checkpoint) override
  {
    from_bytes(checkpoint.file.field("vertices"), mesh.vertices);
    from_bytes(checkpoint.file.field("simplices"), mesh.cells);
    std::vector<std::array<unsigned, 3>> edges;
    from_bytes(checkpoint.file.field("edges"), edges);
    mesh.edge_manifolds.clear();
    for (const auto &[start, end, manifold] : edges)
      mesh.edge_manifolds[{start, end}] = manifold;
    if (!is_sound())
      checkpoint.file.refuse_as_damaged();
    build();
  }

private:
  /// Whether deal.II can take the restored cells, which it does not check.
  bool is_sound() const
  {
    const std::vector<types::manifold_id> known = manifolds.get_manifold_ids();
    const auto is_known = [&](const unsigned id)
    { return id == SimplexMesh::none || std::binary_search(known.begin(), known.end(), id); };
    for (const auto &edge : mesh.edge_manifolds)
      if (!is_known(edge.second))
        return false;
    std::vector<bool> is_used(mesh.vertices.size());
    std::map<std::array<unsigned, 4>, unsigned> sides; // The boundary counts as one.
    for (const SimplexMesh::Cell &cell : mesh.cells)
    {
      if (*std::max_element(cell.vertices.begin(), cell.vertices.end()) >= is_used.size() ||
          !(mesh.determinant(cell) > 0.) || !is_known(cell.manifold) ||
          cell.material == SimplexMesh::none)
        return false;
      for (unsigned i = 0; i <= dim; ++i)
      {
        const Coordinates &x = mesh.vertices[cell.vertices[i]];
        if (!is_known(cell.faces[i].manifold) || !(length(x) < 1e100) ||
            std::count(cell.vertices.begin(), cell.vertices.begin() + i, cell.vertices[i]) > 0)
          return false;
        is_used[cell.vertices[i]] = true;
        std::array<unsigned, 4> face = cell.vertices;
        std::fill(face.begin() + dim + 1, face.end(), SimplexMesh::none);
        face[i] = SimplexMesh::none;
        std::sort(face.begin(), face.end());
        sides[face] += cell.faces[i].boundary == SimplexMesh::none ? 1 : 2;
      }
    }
    return !mesh.cells.empty() && std::count(is_used.begin(), is_used.end(), false) == 0 &&
           std::all_of(sides.begin(), sides.end(),
                       [](const auto &face) { return face.second == 2; });
  }

  void build()
  {
    // deal.II's ghost layer of simplices does not reach across periodic faces.
    shared.emplace(MPI_COMM_WORLD, Triangulation<dim>::none, mesh.periodic_pairs.empty(),
                   Shared::partition_custom_signal);
    const auto partition = [this]
    {
      for (const auto &cell : shared->active_cell_iterators())
        cell->set_subdomain_id(std::uint64_t{cell->id().get_coarse_cell_id()} * ranks.size() /
                               mesh.cells.size());
    };
    shared->signals.create.connect(partition);
    shared->signals.post_refinement.connect(partition);
    to_triangulation(mesh, manifolds, *shared);
    for (unsigned level = 0; level < fine_levels; ++level)
    {
      // A checkpoint names these cells by their child numbers.
      for (const auto &cell : shared->active_cell_iterators())
        set_portable_refine_flag(cell);
      shared->execute_coarsening_and_refinement();
    }
    curve_inner_edges(*shared);
    add_periodicity(mesh, *shared);
  }

  const Communicator ranks{MPI_COMM_WORLD};
  const Triangulation<dim> &manifolds;
  SimplexMesh mesh;
  const SimplexMesh::Splitter halve;
  std::optional<Shared> shared;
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
