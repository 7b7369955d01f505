#ifndef HYPERCIRCLE_MODELS_EQUATIONS_PLASTICITY_H
#define HYPERCIRCLE_MODELS_EQUATIONS_PLASTICITY_H

#include "models/equations/elasticity.h"

namespace hypercircle::models
{
/**
 * Hencky's law, or one load step from rest, with linear hardening. The plastic strain q minimises
 * C (e - q) : (e - q) / 2 + H |q|^2 / 2 + yield stress |q| among the symmetric dim x dim matrices
 * without trace.
 */
template <int dim>
class Plasticity : public Elasticity<dim>
{
public:
  using Matrix = dealii::Tensor<2, dim>;

  Plasticity(const LinearElasticity<dim> &elastic, ScalarField<dim> yield_stress,
             ScalarField<dim> hardening)
      : Elasticity<dim>(elastic, false), yield_stress(std::move(yield_stress)),
        hardening(std::move(hardening))
  {
  }

  Matrix flux(const Location<dim> &x, const Matrix &g) const override
  {
    const Trial trial(*this, x, g);
    return this->linear_flux(x, g) - trial.loss * (1. - trial.ratio) * trial.strain;
  }

  Matrix flux_change(const Location<dim> &x, const Matrix &g, const Matrix &direction,
                     double /*small*/) const override
  {
    const Trial trial(*this, x, g);
    const auto change = this->strain_deviator(direction);
    if (trial.ratio == 1.)
      return this->linear_flux(x, direction);
    return this->linear_flux(x, direction) -
           trial.loss *
               ((1. - trial.ratio) * change + trial.ratio * (trial.strain * change) /
                                                  (trial.strain * trial.strain) * trial.strain);
  }

private:
  struct Trial
  {
    Trial(const Plasticity &model, const Location<dim> &x, const Matrix &g)
        : strain(model.strain_deviator(g))
    {
      const double stiffness = 2. * model.moduli(x).first;
      const double limit = model.yield_stress(x);
      ratio = limit / std::max(limit, stiffness * strain.norm());
      loss = stiffness * stiffness / (stiffness + model.hardening(x));
    }

    dealii::SymmetricTensor<2, dim> strain; ///< Its deviator.
    double ratio;                           ///< The yield stress over the elastic stress, up to 1.
    double loss;                            ///< Of stiffness, where the material yields.
  };

  ScalarField<dim> yield_stress, hardening;
};
} // namespace hypercircle::models

#endif
