#ifndef HYPERCIRCLE_INTEGRATION_SCALED_INPUT_H
#define HYPERCIRCLE_INTEGRATION_SCALED_INPUT_H

#include "integration/bound.h"
#include "patch/extraction.h"

namespace hypercircle::internal
{
/// The records and the data for a bound, in units in which their squares fit a double. All members
/// are collective.
template <int dim>
class ScaledInput
{
public:
  /// It refers to the arguments.
  ScaledInput(const Solution<dim> &solution, const Diffusion<dim> &given);

  /// If the squares in a bound have left the range of a double, chooses another unit and returns
  /// true. The solution alone cannot tell, since it may have missed the data.
  bool rescale(const Bound &bound);

  /// In the user's units, with what the guarantee assumes.
  Estimate<dim> make_estimate(const Bound &bound, Kind kind) const;

  Mesh mesh;
  Problem problem;
  Scales scales;

private:
  void set_solution_scale(double size);

  const Solution<dim> &solution;
  const Diffusion<dim> &given;
};
} // namespace hypercircle::internal

#endif
