#ifndef HYPERCIRCLE_PATCH_LADDER_H
#define HYPERCIRCLE_PATCH_LADDER_H

#include "patch/cell_values.h"

namespace hypercircle::internal
{
/// One of the rules of a Ladder.
struct Rung
{
  /// Whether a coefficient or a Jacobian that varies by this factor needs a finer rule.
  bool too_low_for(double variation) const;

  /// Adds to @p cells those of the batch for which that is so.
  void note_unresolved(const CellValues &values, Indices &cells) const;

  unsigned level;
  unsigned n_points; ///< In each direction.
  bool is_top;
};

/**
 * Gauss rules of rising order for the user's data. Each cell climbs until its integrals settle, so
 * that the choice depends on the cell alone.
 */
class Ladder
{
public:
  /// Takes a chunk of cells, and returns those that need the next rung. It runs on threads.
  using Work = std::function<Indices(const Rung &, const Indices &)>;

  /// The lowest rung has @p n_points. If the data vary, large cells start higher, so that the
  /// domain has at least 32 points across. In 3D, @p halves leaves out the top rung, for callers
  /// that apply the rule to each half of a direction.
  Ladder(const Mesh &mesh, unsigned n_points, bool data_vary, bool halves = false);

  /// Works on each of these owned cells until it settles. Collective.
  void climb(const Indices &cells, const Work &work);

  /// Works on all owned cells.
  void climb(const Work &work) { climb(index_range(0, mesh.n_owned), work); }

  /// Visits all owned cells once, each on the rung that it has reached. Collective.
  void visit(const std::function<void(const Rung &, const Indices &)> &work);

private:
  Rung rung(unsigned level) const;

  const Mesh &mesh;
  unsigned n_points;
  unsigned top;
  std::vector<std::uint8_t> levels;
};

/// |||v|||^2 on each owned cell, for the function with these coefficients. Collective.
std::vector<double> energies(const Mesh &mesh, const Problem &problem, Ladder &ladder,
                             const Space &space, const CellData &coefficients);
} // namespace hypercircle::internal

#endif
