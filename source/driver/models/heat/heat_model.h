#ifndef HYPERCIRCLE_DRIVER_MODELS_HEAT_HEAT_MODEL_H
#define HYPERCIRCLE_DRIVER_MODELS_HEAT_HEAT_MODEL_H

#include "driver/models/model.h"

namespace hypercircle::driver
{
/// Declares the section Time and the entries of Problem that it needs, from the top level.
void declare_heat(dealii::ParameterHandler &parameters);

/// The model of a diffusion problem in time, with the quantities of the blocks.
template <int dim>
std::unique_ptr<Model<dim>>
make_heat_model(ProblemInput<dim> &input, const CoarseMesh<dim> &mesh,
                const Diffusion<dim> &problem,
                std::vector<models::NamedQuantity<Quantity<dim>>> quantities);
} // namespace hypercircle::driver

#endif
