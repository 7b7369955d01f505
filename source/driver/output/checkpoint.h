#ifndef HYPERCIRCLE_DRIVER_OUTPUT_CHECKPOINT_H
#define HYPERCIRCLE_DRIVER_OUTPUT_CHECKPOINT_H

#include "driver/output/checkpoint_file.h"
#include "driver/output/history.h"
#include "driver/parameters/settings.h"
#include "driver/solvers/discretization/solver.h"

namespace hypercircle::driver
{
/// Stores some fields, the shares of the mesh, the solution and the history of a finished cycle.
/// Collective.
template <int dim>
void write_checkpoint(const Path &path, const Settings &settings, const std::string &mesh_checksum,
                      CheckpointFile::Fields fields, const CheckpointFile::Fields &shares,
                      const History &history, const models::Solver<dim> &solver);

/**
 * Takes over the choices that a run to be resumed has left to the driver. An automatic mapping
 * degree becomes the stored one. Returns whether that run took the cells of its mesh file as they
 * are, although its user had not asked for that. Collective.
 */
bool adopt_stored_choices(const Path &path, Settings &settings);

/// The field that says so.
inline const std::string keeps_cells_field = "keeps cells";

/// What the checkpoints of all models hold: the settings and the history.
class StoredRun
{
public:
  /// Adds them to other fields.
  static CheckpointFile::Fields describe(const Settings &settings, const std::string &mesh_checksum,
                                         const History &history, CheckpointFile::Fields fields);

  /// Refuses a file that is damaged or belongs to another problem. Collective.
  StoredRun(const Path &path, const Settings &settings, const std::string &mesh_checksum);

  /// Whether the guarantees in its history are for the true shape, and not for the mapped mesh.
  bool knows_shapes() const { return !file.field("entry Mesh/Shapes").empty(); }

  const CheckpointFile file;
  std::vector<Row> rows;
};

/// The state that finite elements resume from, on any number of ranks. All members are collective.
template <int dim>
class Checkpoint : public StoredRun
{
public:
  Checkpoint(const Path &path, const Settings &settings, const std::string &mesh_checksum);

  /// Whether a cell of the stored mesh lies within this one. It is not collective.
  bool has_children(const dealii::CellId &id) const;
  /// The solver must be on the stored mesh.
  void restore_solution(models::Solver<dim> &solver) const;

  /// The number that each coarse cell has in the records, unless it is its own.
  std::vector<std::uint32_t> stored_tree;

private:
  /// The record of a cell or, if that was refined, of its first descendant.
  std::size_t find(const dealii::CellId &id) const;
};
} // namespace hypercircle::driver

#endif
