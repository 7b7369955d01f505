#ifndef HYPERCIRCLE_DRIVER_MODELS_HEAT_HEAT_STEPPER_H
#define HYPERCIRCLE_DRIVER_MODELS_HEAT_HEAT_STEPPER_H

#include "driver/solvers/discretization/degree_multigrid.h"

#include <hypercircle/time/heat_problem.h>

namespace hypercircle::models
{
/// A heat problem as the assembly needs it.
template <int dim>
struct TimedProblem
{
  HeatProblem<dim> whole;
  /// The problem with the loads and the Dirichlet value of one time.
  std::function<Diffusion<dim>(double time)> at;
  bool loads_vary = false;
  bool values_vary = false; ///< Whether the Dirichlet value depends on the time.
};

/// The matrices of a heat problem on one mesh, and the solves with them. M is the mass matrix with
/// the weight rho, and A the matrix of the stationary problem. It refers to its arguments. All
/// members are collective.
template <int dim>
class HeatStepper
{
public:
  HeatStepper(const dealii::Mapping<dim> &mapping, const dealii::DoFHandler<dim> &dof_handler,
              const TimedProblem<dim> &problem, const Discretization &discretization);

  DistributedVector zero() const;
  /// The load of the stationary problem at a time.
  DistributedVector load(double time);
  /// The load of rho times the initial value.
  DistributedVector initial_load() const;
  /// A function with the Dirichlet values of a time, and zero at all other nodes.
  const DistributedVector &boundary_values(double time);

  DistributedVector times_mass(const DistributedVector &u) const;
  DistributedVector times_stiffness(const DistributedVector &u) const;

  /// Solves M u = load for a function with the Dirichlet values of @p boundary.
  DistributedVector project(DistributedVector load, const DistributedVector &boundary) const;
  /// Solves (gamma M + A) u = gamma M old + load for such a function. It starts from old + @p
  /// change.
  DistributedVector solve(double gamma, const DistributedVector &old, const DistributedVector &load,
                          const DistributedVector &boundary, const DistributedVector &change);

  /// The constraints of the functions that vanish on the Dirichlet faces.
  const dealii::AffineConstraints<double> &constraints() const { return held_mass.constraints; }

  unsigned most_iterations = 0;

private:
  /// The system of one gamma, which the steps of one length share.
  struct Shifted
  {
    explicit Shifted(const dealii::DoFHandler<dim> &dof_handler) : system(dof_handler) {}

    double gamma = 0.;
    LinearSystem<dim> system;
    std::optional<DegreeMultigrid<dim>> multigrid;
  };

  void assemble(const Diffusion<dim> &data, LinearSystem<dim> &system) const;
  /// Assembles with zeros on the Dirichlet faces.
  void assemble_held(const Diffusion<dim> &data, LinearSystem<dim> &system) const;
  Diffusion<dim> mass_problem() const;
  Diffusion<dim> shifted_problem(double gamma) const;

  const dealii::Mapping<dim> &mapping;
  const dealii::DoFHandler<dim> &dof_handler;
  const TimedProblem<dim> &problem;
  const Discretization &discretization;

  LinearSystem<dim> mass, stiffness; ///< Without Dirichlet conditions.
  LinearSystem<dim> held_mass;
  std::unique_ptr<Shifted> shifted;
  DistributedVector last_boundary_values;
};
} // namespace hypercircle::models

#endif
