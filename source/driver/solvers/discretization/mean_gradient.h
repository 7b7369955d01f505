#ifndef HYPERCIRCLE_DRIVER_SOLVERS_DISCRETIZATION_MEAN_GRADIENT_H
#define HYPERCIRCLE_DRIVER_SOLVERS_DISCRETIZATION_MEAN_GRADIENT_H

#include "driver/solvers/discretization/linear_system.h"

namespace hypercircle::models
{
/// Lets each component jump across the periodic faces by its gradient times the period. The system
/// must have no constraints yet but those that it started with. Collective.
template <int dim>
void impose_mean_gradient(const dealii::Mapping<dim> &mapping,
                          const std::vector<dealii::Tensor<1, dim>> &gradients,
                          LinearSystem<dim> &system);
} // namespace hypercircle::models

#endif
