#ifndef HYPERCIRCLE_RECOVERY_GIVEN_FLUX_H
#define HYPERCIRCLE_RECOVERY_GIVEN_FLUX_H

#include "recovery/flux_conditions.h"
#include "recovery/samples.h"

#include <hypercircle/core/flux_problem.h>
#include <hypercircle/core/solution.h>

namespace hypercircle::internal
{
/// The way from a FluxProblem to plain records. It refers to its arguments. All members are
/// collective.
template <int dim>
class GivenFlux
{
public:
  /// Refuses a problem whose parts do not fit each other.
  GivenFlux(const Solution<dim> &solution, const FluxProblem<dim> &problem);

  /// The flux and the weight on the owned cells, with the rules of these degrees.
  Samples sample(Degrees degrees, bool with_positions, unsigned extra_degree = 0) const;
  /// The same for another function, with nodal values like Mesh::components in these spaces.
  Samples sample(Degrees degrees, bool with_positions, unsigned extra_degree,
                 const ByDegree<Space> &spaces, const CellData &function) const;

  /// The tractions at the vertices.
  FluxConditions conditions(const Patches &patches) const;

  Mesh mesh;
  std::vector<Datum> tractions; ///< One for each row of the flux.

private:
  const dealii::DoFHandler<dim> &dof_handler;
  const FluxProblem<dim> &problem;
};
} // namespace hypercircle::internal

#endif
