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
  std::vector<double>
      of_gradient; ///< At least the part of that from a. It is set only if the cells were limited.
  std::vector<double> errors; ///< The most by which the rules overstate Res(v).
  std::vector<double> sizes;  ///< The norm of v on the reference cell.
};

/// The entry of `errors` for a cell on which a is not projected, if the rules leave this much of g
/// on its faces.
inline double overstatement(const DataOnCell &data, const double face_error, const unsigned degree,
                            const double energy, const double size)
{
  // On a face a polynomial has at most its degree plus one times its norm in the cell.
  return data.flux_error * std::sqrt(energy) + (data.load_error + (degree + 1) * face_error) * size;
}

/// For each of these functions, which have the same spaces. After the first visit of the rules, it
/// can be limited to some cells. Collective.
std::vector<EnergyBounds> bound_energies(CellRules &rules, const NeumannData &neumann,
                                         const std::vector<const FEField *> &functions,
                                         const std::optional<Indices> &some_cells = {});
} // namespace hypercircle::internal

#endif
