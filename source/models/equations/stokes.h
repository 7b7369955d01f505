#ifndef HYPERCIRCLE_MODELS_EQUATIONS_STOKES_H
#define HYPERCIRCLE_MODELS_EQUATIONS_STOKES_H

#include "models/equations/model.h"

namespace hypercircle::models
{
/// Stokes' equations in symmetric form. The stress is 2 mu e - p I for the strain rate e, and its
/// norm has the weight 1 / (2 mu).
template <int dim>
class Stokes : public Model<dim>
{
public:
  using Matrix = dealii::Tensor<2, dim>;

  explicit Stokes(ScalarField<dim> viscosity)
      : Model<dim>(Unknowns::vector_and_pressure), viscosity(std::move(viscosity))
  {
  }

  Matrix linear_flux(const Location<dim> &x, const Matrix &g) const override
  {
    return viscosity(x) * (g + transpose(g));
  }

  FluxProblem<dim> flux_problem() const override
  {
    FluxProblem<dim> problem = Model<dim>::flux_problem();
    problem.weight = [this](const Location<dim> &x) { return 0.5 / viscosity(x); };
    return problem;
  }

private:
  ScalarField<dim> viscosity;
};
} // namespace hypercircle::models

#endif
