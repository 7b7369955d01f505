#ifndef HYPERCIRCLE_DRIVER_CHECKPOINT_H
#define HYPERCIRCLE_DRIVER_CHECKPOINT_H

#include "driver/checkpoint_file.h"
#include "driver/history.h"
#include "driver/settings.h"
#include "models/diffusion_solver.h"

namespace hypercircle::driver
{
/// Stores the mesh, the solution and the history of a finished cycle. Collective.
template <int dim>
void write_checkpoint(const Path &path, const Settings &settings, const std::string &mesh_checksum,
                      const History &history, const models::DiffusionSolver<dim> &solver);

/// The state that a run resumes from, on any number of ranks. All members are collective.
template <int dim>
class Checkpoint
{
public:
  /// Rejects a file that is damaged or belongs to another problem.
  Checkpoint(const Path &path, const Settings &settings, const std::string &mesh_checksum);

  /// Refines the coarse mesh to the stored one.
  void restore_mesh(dealii::parallel::distributed::Triangulation<dim> &triangulation);
  void restore_solution(models::DiffusionSolver<dim> &solver) const;

  std::vector<Row> rows;

private:
  /// The record of a cell or, if that was refined, of its first descendant.
  std::size_t find(const dealii::CellId &id) const;

  CheckpointFile file;
  std::vector<std::uint32_t> stored_tree; ///< The number that each tree has in the records.
};
} // namespace hypercircle::driver

#endif
