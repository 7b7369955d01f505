#ifndef HYPERCIRCLE_EQUATIONS_ELASTICITY_GIVEN_STRESS_H
#define HYPERCIRCLE_EQUATIONS_ELASTICITY_GIVEN_STRESS_H

#include "bounds/scaled_rows.h"
#include "equations/elasticity/material.h"

namespace hypercircle::internal
{
/**
 * The symmetric stress that a problem adds to C e(u), such as that of a thermal strain. Its rows
 * are the given fluxes, or in a flow those of minus the pressure. On each owned cell it is a
 * polynomial, with bounds on what that leaves.
 */
class GivenStress
{
public:
  /// The polynomials have one degree more than the solution. Collective.
  GivenStress(const Material &material, const std::vector<Row> &rows);

  /// Adds the polynomials to tensors at the points.
  void add_to(MappedPoints &points, Lanes *tensors) const;

  /// Norms with the weight 1 / C on an owned cell.
  struct Norms
  {
    double error = 0.;        ///< At least that of what the polynomials leave.
    double tested_error = 0.; ///< The same for its work on displacements of their degree.
    double size = 0.;         ///< At least that of the stress.
  };
  Norms operator[](const unsigned cell) const { return norms.empty() ? Norms() : norms[cell]; }

  std::string failure; ///< Why the errors are no bounds, or empty.

private:
  /// The entries on and below the diagonal that are not zero. The errors follow the modes.
  std::map<std::pair<unsigned, unsigned>, FEField> entries;
  std::vector<Norms> norms;
};
} // namespace hypercircle::internal

#endif
