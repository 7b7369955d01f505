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

/// Bounds the energies of functions that have the same spaces, on all owned cells or on some. The
/// rules must have had their first visit. Collective.
std::vector<EnergyBounds> bound_energies(const CellRules &rules, const NeumannData &neumann,
                                         const std::vector<const FEField *> &functions,
                                         const std::optional<Indices> &some_cells = {});
} // namespace hypercircle::internal

#endif
