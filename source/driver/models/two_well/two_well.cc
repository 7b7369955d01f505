#include "driver/models/flux_model.h"

namespace hypercircle::driver
{
namespace
{
/**
 * The convex hull of the energy |g - w|^2 |g + w|^2, with wells at w and -w:
 * max(|g|^2 - |w|^2, 0)^2 + 4 (|w|^2 |g|^2 - (w . g)^2). The gradient need not be unique, but the
 * stress is, and that is measured.
 */
template <int dim>
class TwoWell : public models::Law<dim>
{
public:
  using Matrix = dealii::Tensor<2, dim>;

  explicit TwoWell(ProblemInput<dim> &input) : models::Law<dim>(models::Unknowns::scalar, false)
  {
    w[0] = input.direction("Well");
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

void declare_two_well(dealii::ParameterHandler &p)
{
  namespace Patterns = dealii::Patterns;
  p.enter_subsection("Problem");
  p.declare_entry("Well", "", Patterns::List(Patterns::Double(), 0, 3),
                  "For two-well: the gradient w. The energy is least at w and -w.");
  p.leave_subsection();
}
} // namespace

ModelType two_well_model()
{
  return ModelType::of<WithLaw<TwoWell>::Model>("two-well", declare_two_well);
}
} // namespace hypercircle::driver
