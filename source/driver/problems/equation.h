#ifndef HYPERCIRCLE_DRIVER_PROBLEMS_EQUATION_H
#define HYPERCIRCLE_DRIVER_PROBLEMS_EQUATION_H

#include "driver/meshes/coarse_mesh.h"
#include "driver/parameters/settings.h"
#include "models/discretization/solver.h"
#include "models/error/true_error.h"

#include <hypercircle/core/estimator.h>

namespace hypercircle::driver
{
/// The entry Model with the subsection Problem, for finite elements. All members are collective.
template <int dim>
class Equation
{
public:
  virtual ~Equation() = default;

  virtual void set_boundary_ids(const CoarseMesh<dim> &mesh) = 0;
  /// It refers to this object.
  virtual std::unique_ptr<models::Solver<dim>>
  make_solver(dealii::Triangulation<dim> &mesh) const = 0;
  virtual models::Measures measure(const models::Solver<dim> &solver,
                                   const models::ExactSolution<dim> &known) const = 0;
  /// What this estimator must take.
  virtual Features features(const Estimator<dim> &estimator,
                            const Solution<dim> &solution) const = 0;
  virtual Estimate<dim> estimate(const Estimator<dim> &estimator,
                                 const models::Solver<dim> &solver) const = 0;
  /// Turns some marks into changes of the degree, if the settings ask for that.
  virtual void choose_degrees(const models::Solver<dim> & /*solver*/,
                              const std::vector<Estimate<dim>> & /*estimates*/) const
  {
  }

  unsigned mapping_degree = 1;
  models::ExactSolution<dim> exact;
  std::vector<std::string> notes; ///< On the settings.
};

/// Refuses settings that do not fit the model. The result refers to them.
template <int dim>
std::unique_ptr<Equation<dim>> make_equation(const Settings &settings, const CoarseMesh<dim> &mesh);
} // namespace hypercircle::driver

#endif
