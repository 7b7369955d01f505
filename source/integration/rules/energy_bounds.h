#ifndef HYPERCIRCLE_INTEGRATION_RULES_ENERGY_BOUNDS_H
#define HYPERCIRCLE_INTEGRATION_RULES_ENERGY_BOUNDS_H

#include "integration/rules/cell_rules.h"
#include "integration/rules/neumann_data.h"

namespace hypercircle::internal
{
/// For a function v of at most one degree more than the rules, on each owned cell.
struct EnergyBounds
{
  /// Collective.
  EnergyBounds(CellRules &rules, const NeumannData &neumann, const FEField &v);

  std::vector<double> energies; ///< At least |||v|||^2.
  std::vector<double> errors;   ///< The most by which the rules overstate Res(v).
};
} // namespace hypercircle::internal

#endif
