#include "driver/models/model.h"

namespace hypercircle::driver
{
// Each of these is defined in the folder of its model.
ModelType diffusion_model();
ModelType elasticity_model();
ModelType stokes_model();
ModelType plasticity_model();
ModelType obstacle_model();
ModelType p_laplace_model();
ModelType two_well_model();
ModelType symm_model();
ModelType hypersingular_model();
ModelType transmission_model();

const std::vector<ModelType> &model_types()
{
  static const std::vector<ModelType> types = {
      diffusion_model(),     elasticity_model(),  stokes_model(),   plasticity_model(),
      obstacle_model(),      p_laplace_model(),   two_well_model(), symm_model(),
      hypersingular_model(), transmission_model()};
  return types;
}

const ModelType &model_type(const Settings &settings)
{
  return *std::find_if(model_types().begin(), model_types().end(),
                       [&](const ModelType &type) { return type.name == settings.text("Model"); });
}
} // namespace hypercircle::driver
