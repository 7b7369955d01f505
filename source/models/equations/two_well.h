#ifndef HYPERCIRCLE_MODELS_EQUATIONS_TWO_WELL_H
#define HYPERCIRCLE_MODELS_EQUATIONS_TWO_WELL_H

#include "models/equations/model.h"

namespace hypercircle::models
{
/**
 * The convex hull of the energy |g - w|^2 |g + w|^2, with wells at w and -w:
 * max(|g|^2 - |w|^2, 0)^2 + 4 (|w|^2 |g|^2 - (w . g)^2). The gradient need not be unique, but the
 * stress is, and that is measured.
 */
template <int dim>
class TwoWell : public Model<dim>
{
public:
  using Matrix = dealii::Tensor<2, dim>;

  explicit TwoWell(const dealii::Tensor<1, dim> &well) : Model<dim>(Unknowns::scalar, false)
  {
    w[0] = well;
  }

  Matrix linear_flux(const Location<dim> & /*x*/, const Matrix &g) const override
  {
    return 8. * w.norm_square() * g;
  }

  Matrix flux(const Location<dim> & /*x*/, const Matrix &g) const override
  {
    return 4. * std::max(g.norm_square() - w.norm_square(), 0.) * g + across(g);
  }

  Matrix flux_change(const Location<dim> & /*x*/, const Matrix &g, const Matrix &direction,
                     const double small) const override
  {
    const double excess = g.norm_square() - w.norm_square();
    return across(direction) + (4. * std::max(excess, 0.) + small * small) * direction +
           (excess > 0. ? 8. * scalar_product(g, direction) : 0.) * g;
  }

private:
  Matrix across(const Matrix &g) const
  {
    return 8. * (w.norm_square() * g - scalar_product(w, g) * w);
  }

  Matrix w;
};
} // namespace hypercircle::models

#endif
