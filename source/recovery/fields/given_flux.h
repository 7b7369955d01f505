#ifndef HYPERCIRCLE_RECOVERY_FIELDS_GIVEN_FLUX_H
#define HYPERCIRCLE_RECOVERY_FIELDS_GIVEN_FLUX_H

#include "recovery/fields/flux_conditions.h"
#include "recovery/fields/samples.h"

#include <hypercircle/core/estimate.h>
#include <hypercircle/core/flux_problem.h>

namespace hypercircle::internal
{
/// The way from a FluxProblem to plain records. It refers to its arguments. All members are
/// collective.
template <int dim>
class GivenFlux
{
public:
  /// Refuses a problem whose parts do not fit each other.
  GivenFlux(const Elements<dim> &elements, const FluxProblem<dim> &problem);

  /// The flux of a function and the weight, on the owned cells, with the rules of these degrees.
  Samples sample(const FEField &function, Degrees degrees, bool with_positions,
                 unsigned extra_degree = 0) const;
  /// On each owned cell, the squared norm of the flux of a function less that of the solution. The
  /// function has one degree more. No samples are kept, since a weight may have 81 entries.
  std::vector<double> distances_squared(const FEField &function) const;
  /// With these squared indicators.
  Estimate<dim> estimate(const std::vector<double> &indicators_squared) const;
  /// The tractions at the vertices.
  FluxConditions conditions(const Patches &patches) const;

  Mesh mesh;
  const Boundary boundary;
  FEField solution;             ///< With all components.
  std::vector<Datum> tractions; ///< One for each row of the flux.

private:
  class Sampler;

  SampleLayout layout(bool with_positions) const;

  const dealii::DoFHandler<dim> &dof_handler;
  const FluxProblem<dim> &problem;
  const bool is_discontinuous;
};
} // namespace hypercircle::internal

#endif
