#ifndef HYPERCIRCLE_INTEGRATION_RULES_COLUMN_DATA_H
#define HYPERCIRCLE_INTEGRATION_RULES_COLUMN_DATA_H

#include "integration/rules/cell_rules.h"
#include "integration/rules/neumann_data.h"

namespace hypercircle::internal
{
/// The rules for the data of one row, on cells and on faces. The patch problems solve for several
/// rows at once, as the columns of their right-hand side. Both bounds can share the rules.
struct ColumnData
{
  /// The modes on faces go up to @p face_degree. The other arguments are those of CellRules.
  /// Collective.
  ColumnData(const Mesh &mesh, const FEField &solution, const Problem &problem,
             const unsigned extra_points, const Degrees &degrees, const RuleDemands &demands,
             const unsigned face_degree)
      : rules(mesh, solution, problem, extra_points, degrees, demands),
        neumann(mesh, problem, rules.in_flux, face_degree, demands.load_tolerance)
  {
  }

  CellRules rules;
  const NeumannData neumann;
};
} // namespace hypercircle::internal

#endif
