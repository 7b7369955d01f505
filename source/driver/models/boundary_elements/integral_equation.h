#ifndef HYPERCIRCLE_DRIVER_MODELS_BOUNDARY_ELEMENTS_INTEGRAL_EQUATION_H
#define HYPERCIRCLE_DRIVER_MODELS_BOUNDARY_ELEMENTS_INTEGRAL_EQUATION_H

#include "driver/models/boundary_elements/curve.h"
#include "driver/models/boundary_elements/operators.h"

namespace hypercircle::bem
{
/// With V, K and the hypersingular W, the source f, and the data u_D and g:
enum class Equation
{
  symm,          ///< V phi = f + (1 + K) u_D.
  hypersingular, ///< W u = f + (1 - K') g.
  transmission ///< (u, phi) inside, where the harmonic functions of both sides differ by (u_D, g).
};

/// A Galerkin solution. An equation has one of the two parts, or both.
struct BoundarySolution
{
  /// The derivative of the potential along the curve.
  Density derivative() const;

  /// u at the ends of the segments, in their order. On a closed curve its mean is zero, and the
  /// last value repeats the first.
  std::vector<double> potential;
  Density density; ///< phi, which is constant on each segment.

  double energy = 0.; ///< <V phi, phi> + <W u, u>.
  double work = 0.;   ///< The load times the solution.
  double assemble_seconds = 0.;
  double solve_seconds = 0.;
};

/// The equations of sections 6 to 8 of Carstensen and Praetorius, "Averaging techniques for a
/// posteriori error control in finite element and boundary element analysis".
class IntegralEquation
{
public:
  /// Refuses what has no solution, or no energy norm. It refers to the curve.
  IntegralEquation(Equation kind, const Curve &curve, const ScalarField<2> &source,
                   const ScalarField<2> &dirichlet_value, const ScalarField<2> &neumann_value);

  bool has_density() const { return kind != Equation::hypersingular; }
  bool has_potential() const { return kind != Equation::symm; }
  unsigned n_dofs() const;
  /// The energy norm of rounding errors in the data.
  double rounding() const;

  BoundarySolution solve() const;

  const Equation kind;
  const Curve &curve;
  const SingleLayer single_layer;

private:
  /// The unknowns are the charges, the values at the nodes, and a multiplier for the integral of
  /// phi.
  Matrix assemble_matrix(const Segments &segments, const Matrix &single) const;
  Matrix assemble_load(const Segments &segments, unsigned size) const;

  const Data source, dirichlet, neumann;
};

/// The error in the energy norm, to two or three digits. @p exact has the potential and then the
/// density, as far as the equation has them.
double energy_error(const IntegralEquation &equation, const BoundarySolution &solution,
                    const std::vector<ScalarField<2>> &exact);
} // namespace hypercircle::bem

#endif
