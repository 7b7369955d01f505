#ifndef HYPERCIRCLE_DRIVER_MODELS_ELASTICITY_ELASTIC_LAW_H
#define HYPERCIRCLE_DRIVER_MODELS_ELASTICITY_ELASTIC_LAW_H

#include <hypercircle/core/linear_elasticity.h>

#include "driver/solvers/newton/law.h"

namespace hypercircle::models
{
/// Isotropic linear elasticity. The stress is C e for the strain e, less the thermal stress, and
/// its norm has the weight C^-1.
template <int dim>
class Elasticity : public Law<dim>
{
public:
  using Matrix = dealii::Tensor<2, dim>;

  explicit Elasticity(const LinearElasticity<dim> &given, const bool linear = true)
      : Law<dim>(Unknowns::vector, linear), problem(given)
  {
    const auto component = [](const VectorDatum<dim> &vector, const unsigned i) -> ScalarField<dim>
    { return [vector, i](const Location<dim> &x) { return vector(x)[i]; }; };
    for (unsigned i = 0; i < dim; ++i)
    {
      this->source.push_back(component(given.source, i));
      this->dirichlet_value.push_back(component(given.dirichlet_value, i));
      this->neumann_value.push_back(component(given.neumann_value, i));
    }
    this->pressure = given.pressure;
    this->neumann_ids = given.neumann_ids;
    this->rollers = {given.roller_ids, given.held_components};
  }

  Matrix linear_flux(const Location<dim> &x, const Matrix &g) const override
  {
    const auto [shear, bulk] = moduli(x);
    return 2. * shear * strain_deviator(g) + bulk * trace(g) * dealii::unit_symmetric_tensor<dim>();
  }

  Matrix flux(const Location<dim> &x, const Matrix &g) const override
  {
    return linear_flux(x, g) - problem.thermal_stress(x) * dealii::unit_symmetric_tensor<dim>();
  }

  FluxProblem<dim> flux_problem() const override
  {
    FluxProblem<dim> result = Law<dim>::flux_problem();
    const auto unit = dealii::unit_symmetric_tensor<dim>();
    result.weight = [this, deviatoric = dealii::deviator_tensor<dim>(),
                     spherical = outer_product(unit, unit)](const Location<dim> &x)
    {
      const auto [shear, bulk] = moduli(x);
      return deviatoric / (2. * shear) + spherical / (dim * dim * bulk);
    };
    return result;
  }

  /// mu, and lambda + 2 mu / dim.
  std::pair<double, double> moduli(const Location<dim> &x) const
  {
    const auto [lambda, mu] = problem.lame_constants(x);
    const double bulk = lambda + 2. * mu / dim;
    AssertThrow(
        mu > 0. && bulk > 0.,
        InvalidInput("The material needs a positive shear modulus and a positive bulk modulus."));
    return {mu, bulk};
  }

  /// The stress in space, which in plane strain has a component across the plane.
  dealii::SymmetricTensor<2, 3> stress(const Location<dim> &x, const Matrix &g) const
  {
    const dealii::SymmetricTensor<2, dim> own = symmetrize(this->flux(x, g));
    dealii::SymmetricTensor<2, 3> result;
    for (unsigned i = 0; i < dim * dim; ++i)
      result[i / dim][i % dim] = own[i / dim][i % dim];
    if (const auto [lambda, mu] = problem.lame_constants(x); dim == 2 && !problem.plane_stress)
      result[2][2] =
          (lambda * trace(own) - 2. * mu * problem.thermal_stress(x)) / (2. * (lambda + mu));
    return result;
  }

  LinearElasticity<dim> problem;

protected:
  static dealii::SymmetricTensor<2, dim> strain_deviator(const Matrix &g)
  {
    return deviator(symmetrize(g));
  }
};
} // namespace hypercircle::models

#endif
