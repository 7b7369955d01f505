#ifndef HYPERCIRCLE_DRIVER_MESHES_ADAPTIVE_MESH_H
#define HYPERCIRCLE_DRIVER_MESHES_ADAPTIVE_MESH_H

#include "driver/meshes/coarse_mesh.h"
#include "driver/output/checkpoint.h"

namespace hypercircle::driver
{
/**
 * The mesh of a run, and how it is refined and stored. All members are collective.
 *
 * For the estimator two-grid, the mesh stays a number of uniform refinements of a coarser one. That
 * one is refined where any descendant is marked, which is Algorithm 9.1 of Carstensen and
 * Praetorius.
 */
template <int dim>
class AdaptiveMesh
{
public:
  using Solver = std::unique_ptr<models::Solver<dim>>;

  explicit AdaptiveMesh(const Settings &settings)
      : settings(settings), fine_levels(two_grid_levels(settings))
  {
  }
  virtual ~AdaptiveMesh() = default;

  virtual dealii::Triangulation<dim> &triangulation() = 0;
  /// Carries out the global and the local refinements.
  virtual void refine_start_mesh() = 0;
  /// Why the marked cells cannot be refined, or an empty text.
  virtual std::string obstacle() const = 0;
  /// Refines the marked cells after this cycle. The solver is carried along, or else reset.
  virtual void refine(unsigned cycle, Solver &solver) = 0;

  /// This rank's share of each field.
  virtual CheckpointFile::Fields store() const = 0;
  virtual void restore(Checkpoint<dim> &checkpoint) = 0;

protected:
  /// Those that come before the local ones.
  unsigned first_refinements() const
  {
    return std::max(settings.whole_number("Mesh/Global refinements"), fine_levels) - fine_levels;
  }

  [[noreturn]] void refuse_point() const
  {
    settings.refuse("Mesh/Refinement point", "the point lies outside the mesh.");
  }

  const Settings &settings;
  const unsigned fine_levels;
};

/// Quadrilaterals or hexahedra, with hanging nodes, on p4est.
template <int dim>
std::unique_ptr<AdaptiveMesh<dim>> make_forest(const Settings &settings,
                                               const CoarseMesh<dim> &coarse);

/// Conforming triangles or tetrahedra. Each rank holds a share of them. It refers to the coarse
/// mesh.
template <int dim>
std::unique_ptr<AdaptiveMesh<dim>> make_simplices(const Settings &settings,
                                                  const CoarseMesh<dim> &coarse);
} // namespace hypercircle::driver

#endif
