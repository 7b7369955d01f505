#ifndef HYPERCIRCLE_INTEGRATION_GUARANTEE_SCALED_INPUT_H
#define HYPERCIRCLE_INTEGRATION_GUARANTEE_SCALED_INPUT_H

#include "extraction/input.h"
#include "integration/guarantee/bound.h"

namespace hypercircle::internal
{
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
