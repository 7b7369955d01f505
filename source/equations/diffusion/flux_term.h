#ifndef HYPERCIRCLE_EQUATIONS_DIFFUSION_FLUX_TERM_H
#define HYPERCIRCLE_EQUATIONS_DIFFUSION_FLUX_TERM_H

#include "reconstruction/flux/flux_reconstruction.h"

namespace hypercircle::internal
{
/// |a^(-1/2) (a grad v + sigma)| on batches of a chunk of cells.
class FluxTerm
{
public:
  FluxTerm(const CellRules &rules, const HdivSpace &space, const CellRule &rule);

  void reinit(const Batch &batch) { values.reinit(batch); }

  /// Writes the gradient of the solution of a column, and then its sigma plus its given flux, at
  /// the points.
  void evaluate(const CellRules &column, const CellData &sigma, LaneVector &fields);

  /// The term for such fields.
  Lanes operator()(const LaneVector &fields);

private:
  const CellRules &rules;
  const Problem without_reaction; ///< The norm does not need it.
  CellValues values;
  const HdivTable table;
  LaneVector modes, sum;
};
} // namespace hypercircle::internal

#endif
