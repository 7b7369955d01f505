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

  unsigned degree; ///< That in which the cells are worked on.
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
  /// Takes a chunk of cells of one degree, and returns those that need the next rung. It runs on
  /// threads.
  using Work = std::function<Indices(const Rung &, const Indices &)>;

  /// The lowest rung has @p extra_points more than the degree, which is that of the solution unless
  /// @p degrees are given. If the data vary, large cells start higher, so that the domain has at
  /// least 32 points across. In 3D, @p halves leaves out the top rung, for callers that apply the
  /// rule to each half of a direction.
  Ladder(const Mesh &mesh, unsigned extra_points, bool data_vary, Degrees degrees = {},
         bool halves = false);

  /// Works on each of these owned cells until it settles. Collective.
  void climb(const Indices &cells, const Work &work);

  /// Works on all owned cells.
  void climb(const Work &work) { climb(index_range(0, mesh.n_owned), work); }

  /// Lifts each owned cell to a rung that is not too low for its variation.
  void resolve(const std::function<double(unsigned)> &variation);

  /// Visits all owned cells once, each on the rung that it has reached. Collective.
  void visit(const std::function<void(const Rung &, const Indices &)> &work);

private:
  Rung rung(unsigned cell) const;
  /// Works on cells of one level, and adds those that have not settled to @p next.
  void work_on(const Indices &cells, const Work &work, Indices &next) const;

  const Mesh &mesh;
  unsigned extra_points;
  Degrees degrees;
  unsigned top;
  std::vector<std::uint8_t> levels;
};

/// |||v|||^2 on each owned cell, for the function with these coefficients. Collective.
std::vector<double> energies(const Mesh &mesh, const Problem &problem, Ladder &ladder,
                             const ByDegree<Space> &spaces, const CellData &coefficients);
} // namespace hypercircle::internal

#endif
