#ifndef HYPERCIRCLE_INTEGRATION_GUARANTEE_SCALED_INPUT_H
#define HYPERCIRCLE_INTEGRATION_GUARANTEE_SCALED_INPUT_H

#include "extraction/input.h"
#include "integration/guarantee/assumptions.h"

namespace hypercircle::internal
{
/**
 * For each owned cell, the energy of u_h continued into the space between its mapped boundary faces
 * and their manifolds: the integral over those faces of the distance times the energy density. To
 * first order that is the energy of the change of u with the domain, by Hadamard's formula.
 * Collective.
 */
std::vector<double> energies_beyond_boundary(const CurvedFaces &faces, const Input &input);

/// The records and the data for a bound, in units in which their squares fit a double. All members
/// are collective.
template <int dim>
class ScaledInput : public Input
{
public:
  /// It refers to the arguments.
  ScaledInput(const Elements<dim> &elements, const Diffusion<dim> &given, Kind kind);

  /// The bound in the user's units, with what its guarantee assumes. If its squares leave the range
  /// of a double, it is computed again in another unit. The solution alone cannot tell that, since
  /// it may have missed the data.
  Estimate<dim> estimate(const std::function<Bound()> &compute);

  Scales scales;

private:
  void set_solution_scale(double size);

  const Diffusion<dim> &given;
  const Kind kind;
  const CurvedFaces curved_faces;
};
} // namespace hypercircle::internal

#endif
