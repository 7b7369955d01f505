#include "driver/limits.h"
#include "driver/meshes/adaptive_mesh.h"
#include "driver/text.h"

#include <hypercircle/core/collective.h>

#include <deal.II/fe/mapping_q1.h>
#include <deal.II/grid/grid_tools.h>

namespace hypercircle::driver
{
using namespace dealii;

namespace
{
template <int dim>
class Forest : public AdaptiveMesh<dim>
{
  using AdaptiveMesh<dim>::settings;
  using AdaptiveMesh<dim>::fine_levels;
  using Iterator = typename Triangulation<dim>::cell_iterator;

public:
  Forest(const Settings &run_settings, const CoarseMesh<dim> &coarse)
      : AdaptiveMesh<dim>(run_settings)
  {
    forest.copy_triangulation(coarse.cells);
    if (!coarse.periodic_pairs.empty())
      join_periodic_faces(coarse.periodic_pairs);
  }

  Triangulation<dim> &triangulation() override { return forest; }

  void refine_start_mesh() override
  {
    forest.refine_global(this->first_refinements());
    for (unsigned step = 0; step < settings.whole_number("Mesh/Local refinements"); ++step)
    {
      Point<dim> point;
      for (unsigned d = 0; d < dim; ++d)
        point[d] = settings.numbers("Mesh/Refinement point")[d];
      if (!mark_where([&](const Iterator &cell) { return holds(cell, point); }))
        this->refuse_point();
      forest.execute_coarsening_and_refinement();
    }
    forest.refine_global(fine_levels);
  }

  std::string obstacle() const override
  {
    int deepest = 0;
    for (const auto &cell : forest.active_cell_iterators())
      if (cell->is_locally_owned() && cell->refine_flag_set())
        deepest = std::max(deepest, cell->level());
    if (Utilities::MPI::max(deepest, MPI_COMM_WORLD) < limits::deepest_level<dim>)
      return "";
    return "a marked cell is on the deepest level, " + std::to_string(limits::deepest_level<dim>);
  }

  void refine(unsigned /*cycle*/, typename AdaptiveMesh<dim>::Solver &solver) override
  {
    // Where a coarse cell is refined in part, its other descendants follow.
    const auto lags = [&](Iterator cell)
    {
      for (unsigned l = 0; l < fine_levels; ++l)
        cell = cell->parent();
      return cell->max_refinement_depth() > fine_levels;
    };
    do
      solver->refine();
    while (fine_levels > 0 && mark_where(lags));
  }

  CheckpointFile::Fields store() const override
  {
    std::string trees;
    for (const auto tree : forest.get_coarse_cell_to_p4est_tree_permutation())
      trees += std::to_string(tree) + ' ';
    return {{"trees", Utilities::MPI::this_mpi_process(MPI_COMM_WORLD) == 0 ? trees : ""}};
  }

  void restore(Checkpoint<dim> &checkpoint) override
  {
    // Another version of deal.II may number the trees otherwise.
    std::istringstream list(checkpoint.file.field("trees"));
    const std::vector<std::uint32_t> trees(std::istream_iterator<std::uint32_t>(list), {});
    if (trees.size() != forest.n_cells(0))
      checkpoint.file.refuse_as_damaged();
    for (const auto coarse_cell : forest.get_p4est_tree_to_coarse_cell_permutation())
      checkpoint.stored_tree.push_back(trees[coarse_cell]);
    while (mark_where([&](const Iterator &cell) { return checkpoint.has_children(cell->id()); }))
      forest.execute_coarsening_and_refinement();
  }

private:
  void join_periodic_faces(const std::vector<PeriodicPair> &pairs)
  {
    for (const auto &face : forest.active_face_iterators())
      if (face->at_boundary())
        face->set_boundary_id(joined_id(pairs, face->boundary_id()));
    // deal.II matches faces to 1e-10 of the unit. A power of two changes no digit.
    double largest = 0.;
    for (const Point<dim> &x : forest.get_vertices())
      largest = std::max(largest, x.norm());
    const double unit = std::ldexp(1., std::ilogb(largest));
    std::vector<GridTools::PeriodicFacePair<Iterator>> faces;
    GridTools::scale(1. / unit, forest);
    try
    {
      for (const PeriodicPair &pair : pairs)
        GridTools::collect_periodic_faces(forest, *pair.ids[0].begin(), *pair.ids[1].begin(),
                                          pair.direction, faces);
    }
    catch (const ExceptionBase &error)
    {
      settings.refuse("Mesh/Periodic ids", "deal.II cannot pair the faces: " + cause_of(error));
    }
    GridTools::scale(unit, forest);
    forest.add_periodicity(faces);
  }

  /// Returns whether any rank marked a cell.
  bool mark_where(const std::function<bool(const Iterator &)> &condition)
  {
    unsigned count = 0;
    collectively(MPI_COMM_WORLD,
                 [&]
                 {
                   for (const auto &cell : forest.active_cell_iterators())
                     if (cell->is_locally_owned() && condition(cell))
                     {
                       cell->set_refine_flag();
                       count = 1;
                     }
                 });
    return Utilities::MPI::max(count, MPI_COMM_WORLD) > 0;
  }

  static bool holds(const Iterator &cell, const Point<dim> &point)
  {
    if (cell->center().distance(point) > cell->diameter())
      return false;
    try
    {
      return GeometryInfo<dim>::is_inside_unit_cell(
          StaticMappingQ1<dim>::mapping.transform_real_to_unit_cell(cell, point),
          1e-10 + 1e-14 * point.norm() / cell->diameter());
    }
    catch (const typename Mapping<dim>::ExcTransformationFailed &)
    {
      return false;
    }
  }

  parallel::distributed::Triangulation<dim> forest{MPI_COMM_WORLD};
};
} // namespace

template <int dim>
std::unique_ptr<AdaptiveMesh<dim>> make_forest(const Settings &settings,
                                               const CoarseMesh<dim> &coarse)
{
  return std::make_unique<Forest<dim>>(settings, coarse);
}

template std::unique_ptr<AdaptiveMesh<2>> make_forest(const Settings &, const CoarseMesh<2> &);
template std::unique_ptr<AdaptiveMesh<3>> make_forest(const Settings &, const CoarseMesh<3> &);
} // namespace hypercircle::driver
