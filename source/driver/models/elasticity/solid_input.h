#ifndef HYPERCIRCLE_DRIVER_MODELS_ELASTICITY_SOLID_INPUT_H
#define HYPERCIRCLE_DRIVER_MODELS_ELASTICITY_SOLID_INPUT_H

#include "driver/problems/problem_input.h"

#include <hypercircle/core/linear_elasticity.h>

namespace hypercircle::driver
{
/// Reads the elastic constants and the pressure, which elasticity and plasticity share.
template <int dim>
LinearElasticity<dim> read_solid(ProblemInput<dim> &input)
{
  using Domain = FormulaEntry::Domain;
  LinearElasticity<dim> problem;
  if (!input.has_text("Lame constants"))
    problem.material = EngineeringConstants<dim>{
        input.field("Young modulus", Domain::volume, Range::positive),
        input.field("Poisson ratio", Domain::volume, Range::poisson_ratio)};
  else
  {
    const auto constants = input.fields("Lame constants", 2, Domain::volume, Range::finite);
    problem.material = LameConstants<dim>{constants[0], constants[1]};
  }
  problem.pressure = input.field("Pressure", Domain::boundary, Range::finite);
  input.require_neumann_faces("Problem/Pressure", problem.pressure);
  return problem;
}
} // namespace hypercircle::driver

#endif
