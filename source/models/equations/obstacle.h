#ifndef HYPERCIRCLE_MODELS_EQUATIONS_OBSTACLE_H
#define HYPERCIRCLE_MODELS_EQUATIONS_OBSTACLE_H

#include "models/equations/model.h"

namespace hypercircle::models
{
/// A membrane above an obstacle. If that is affine, the gradient is averaged as if it were not
/// there.
template <int dim>
class Obstacle : public Model<dim>
{
public:
  explicit Obstacle(ScalarField<dim> height) : Model<dim>(Unknowns::scalar, false)
  {
    this->obstacle = std::move(height);
  }
};
} // namespace hypercircle::models

#endif
