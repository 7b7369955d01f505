#ifndef HYPERCIRCLE_INTEGRATION_GUARANTEE_SCALED_INPUT_H
#define HYPERCIRCLE_INTEGRATION_GUARANTEE_SCALED_INPUT_H

#include "extraction/input.h"
#include "integration/guarantee/assumptions.h"
#include "integration/guarantee/bound.h"
#include "integration/guarantee/rows.h"

namespace hypercircle::internal
{
/**
 * For each owned cell, the energy of u_h continued into the space between its mapped boundary faces
 * and their manifolds: the integral over those faces of the distance times the energy density. To
 * first order that is the energy of the change of u with the domain, by Hadamard's formula.
 * Collective.
 */
void add_energies_beyond_boundary(const CurvedFaces &faces, const Mesh &mesh, const Row &row,
                                  std::vector<double> &energies);

/// The records and the data for a bound, in units in which their squares fit a double. All members
/// are collective.
template <int dim>
class ScaledInput
{
public:
  /// It refers to the arguments, and refuses what the estimator does not take.
  ScaledInput(const Estimator<dim> &estimator, const Solution<dim> &solution,
              const Diffusion<dim> &given, Kind kind);
  ScaledInput(const Estimator<dim> &estimator, const Solution<dim> &solution,
              const FluxProblem<dim> &given, Kind kind);

  /// The bound in the user's units, with what its guarantee assumes. If its squares leave the range
  /// of a double, it is computed again in another unit. The solution alone cannot tell that, since
  /// it may have missed the data.
  Estimate<dim> estimate(const std::function<Bound()> &compute);

  Mesh mesh;
  std::vector<Row> rows; ///< A Diffusion has one.
  Scales scales;

private:
  template <typename ProblemType>
  ScaledInput(const Elements<dim> &elements, const ProblemType &given, Kind kind);

  void set_solution_scale(double size);

  const Kind kind;
  const CurvedFaces curved_faces;
  std::function<std::vector<Row>(const Scales &)> read_rows;
  std::optional<Stability> stated; ///< By a FluxProblem.
};
} // namespace hypercircle::internal

#endif
