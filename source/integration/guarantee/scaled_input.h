#ifndef HYPERCIRCLE_INTEGRATION_GUARANTEE_SCALED_INPUT_H
#define HYPERCIRCLE_INTEGRATION_GUARANTEE_SCALED_INPUT_H

#include "extraction/input.h"
#include "integration/guarantee/assumptions.h"
#include "integration/guarantee/bound.h"
#include "integration/guarantee/rows.h"

namespace hypercircle::internal
{
/// The rows of a problem, in units in which their squares fit a double. All members are collective.
class ScaledRows
{
public:
  using Read = std::function<std::vector<Row>(const Scales &)>;

  /// Takes the rows in the user's units, and the way to them in others.
  ScaledRows(const Mesh &mesh, std::vector<Row> unscaled, Read read);

  /// Changes the units if the squares of this bound have left the range of a double. The solution
  /// alone cannot tell that, since it may have missed the data.
  bool rescale(const Bound &bound);

  /// That of a flux or a force.
  double flux_unit() const { return scales.solution * scales.coefficient; }

  /// That of an energy norm.
  double unit() const { return scales.solution * std::sqrt(scales.coefficient); }

  std::vector<Row> rows; ///< A Diffusion has one.
  Scales scales;

private:
  void set_solution_scale(double size);

  Read read;
};

/// The records and the data for a bound. All members are collective.
template <int dim>
class ScaledInput
{
public:
  /// It refers to the arguments, and refuses what the estimator does not take. The records follow
  /// the true shape as closely as this kind of result needs. An interval takes upper bounds.
  ScaledInput(const Estimator<dim> &estimator, const Solution<dim> &solution,
              const Diffusion<dim> &given, Kind kind);
  ScaledInput(const Estimator<dim> &estimator, const Solution<dim> &solution,
              const FluxProblem<dim> &given, Kind kind);
  ScaledInput(const Estimator<dim> &estimator, const Solution<dim> &solution,
              const LinearElasticity<dim> &given, Kind kind);

  /// The bound in the user's units, with what its guarantee assumes.
  Estimate<dim> to_estimate(Bound bound, const ScaledRows &of) const;

  /// The same for its own rows. The bound is computed again if they must be rescaled.
  Estimate<dim> estimate(const std::function<Bound()> &compute);

  const std::shared_ptr<Mesh> records;
  Mesh &mesh;
  ScaledRows scaled;

private:
  template <typename ProblemType>
  ScaledInput(const Elements<dim> &elements, const ProblemType &given, Kind kind);

  const Kind kind;
  bool is_time_step = false;
  std::optional<Stability> stated; ///< By a FluxProblem.
};
} // namespace hypercircle::internal

#endif
