#ifndef HYPERCIRCLE_INTEGRATION_RULES_COLUMN_DATA_H
#define HYPERCIRCLE_INTEGRATION_RULES_COLUMN_DATA_H

#include "integration/rules/cell_rules.h"
#include "integration/rules/neumann_data.h"

namespace hypercircle::internal
{
/// The data of one column, as its residuals integrate them. Both bounds can share them.
struct ColumnData
{
  /// The modes on faces go up to @p face_degree. The other arguments are those of CellRules.
  /// Collective.
  ColumnData(const Mesh &mesh, const FEField &solution, const Problem &problem,
             const unsigned extra_points, const Degrees &degrees, const CellRules::Purpose purpose,
             const unsigned face_degree, const FEField *test = nullptr)
      : rules(mesh, solution, problem, extra_points, degrees, purpose, test),
        neumann(mesh, problem, rules.in_flux, face_degree)
  {
  }

  CellRules rules;
  const NeumannData neumann;
};
} // namespace hypercircle::internal

#endif
