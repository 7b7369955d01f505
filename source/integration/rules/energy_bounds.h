#ifndef HYPERCIRCLE_INTEGRATION_RULES_ENERGY_BOUNDS_H
#define HYPERCIRCLE_INTEGRATION_RULES_ENERGY_BOUNDS_H

#include "integration/rules/cell_rules.h"
#include "integration/rules/neumann_data.h"

namespace hypercircle::internal
{
/// For a function v of at most one degree more than the rules, on each owned cell.
struct EnergyBounds
{
  std::vector<double> energies; ///< At least |||v|||^2.
  std::vector<double> errors;   ///< The most by which the rules overstate Res(v).
};

/// For each of these functions, which have the same spaces. Collective.
std::vector<EnergyBounds> bound_energies(CellRules &rules, const NeumannData &neumann,
                                         const std::vector<const FEField *> &functions);
} // namespace hypercircle::internal

#endif
