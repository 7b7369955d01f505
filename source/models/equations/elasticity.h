#ifndef HYPERCIRCLE_MODELS_EQUATIONS_ELASTICITY_H
#define HYPERCIRCLE_MODELS_EQUATIONS_ELASTICITY_H

#include "models/equations/model.h"

namespace hypercircle::models
{
/// Isotropic linear elasticity, with plane strain in 2D. The stress is C e for the strain e, and
/// its norm has the weight C^-1.
template <int dim>
class Elasticity : public Model<dim>
{
public:
  using Matrix = dealii::Tensor<2, dim>;

  Elasticity(ScalarField<dim> young_modulus, ScalarField<dim> poisson_ratio,
             const bool linear = true)
      : Model<dim>(Unknowns::vector, linear), young_modulus(std::move(young_modulus)),
        poisson_ratio(std::move(poisson_ratio))
  {
  }

  Matrix linear_flux(const Location<dim> &x, const Matrix &g) const override
  {
    const auto [shear, bulk] = moduli(x);
    return 2. * shear * strain_deviator(g) + bulk * trace(g) * dealii::unit_symmetric_tensor<dim>();
  }

  FluxProblem<dim> flux_problem() const override
  {
    FluxProblem<dim> problem = Model<dim>::flux_problem();
    const auto unit = dealii::unit_symmetric_tensor<dim>();
    problem.weight = [this, deviatoric = dealii::deviator_tensor<dim>(),
                      spherical = outer_product(unit, unit)](const Location<dim> &x)
    {
      const auto [shear, bulk] = moduli(x);
      return deviatoric / (2. * shear) + spherical / (dim * dim * bulk);
    };
    return problem;
  }

protected:
  static dealii::SymmetricTensor<2, dim> strain_deviator(const Matrix &g)
  {
    return deviator(symmetrize(g));
  }

  /// mu, and lambda + 2 mu / dim.
  std::pair<double, double> moduli(const Location<dim> &x) const
  {
    const double nu = poisson_ratio(x);
    const double shear = young_modulus(x) / (2. + 2. * nu);
    return {shear, 2. * shear * (nu / (1. - 2. * nu) + 1. / dim)};
  }

private:
  ScalarField<dim> young_modulus, poisson_ratio;
};
} // namespace hypercircle::models

#endif
