#include "driver/models/elasticity/elastic_law.h"
#include "driver/models/elasticity/solid_input.h"
#include "driver/models/flux_model.h"

namespace hypercircle::driver
{
namespace
{
/**
 * Hencky's law, or one load step from rest, with linear hardening. The plastic strain q minimises
 * C (e - q) : (e - q) / 2 + H |q|^2 / 2 + yield stress |q| among the symmetric dim x dim matrices
 * without trace.
 */
template <int dim>
class Plasticity : public models::Elasticity<dim>
{
public:
  using Matrix = dealii::Tensor<2, dim>;

  explicit Plasticity(ProblemInput<dim> &input)
      : models::Elasticity<dim>(read_solid(input), false),
        yield_stress(input.field("Yield stress", FormulaEntry::Domain::volume, Range::positive)),
        hardening(input.field("Hardening", FormulaEntry::Domain::volume, Range::positive))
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
    Trial(const Plasticity &law, const Location<dim> &x, const Matrix &g)
        : strain(law.strain_deviator(g))
    {
      const double stiffness = 2. * law.moduli(x).first;
      const double limit = law.yield_stress(x);
      ratio = limit / std::max(limit, stiffness * strain.norm());
      loss = stiffness * stiffness / (stiffness + law.hardening(x));
    }

    dealii::SymmetricTensor<2, dim> strain; ///< The deviator of the strain.
    double ratio;                           ///< The yield stress over the elastic stress, up to 1.
    double loss;                            ///< The loss of stiffness by yielding.
  };

  ScalarField<dim> yield_stress, hardening;
};

void declare_plasticity(dealii::ParameterHandler &p)
{
  namespace Patterns = dealii::Patterns;
  p.enter_subsection("Problem");
  p.declare_entry("Yield stress", "1", Patterns::Anything(),
                  "For plasticity: the norm of the stress deviator at which the material yields.");
  p.declare_entry("Hardening", "1", Patterns::Anything(),
                  "For plasticity: the positive modulus of linear hardening.");
  p.leave_subsection();
}
} // namespace

ModelType plasticity_model()
{
  return ModelType::of<WithLaw<Plasticity>::Model>("plasticity", declare_plasticity,
                                                   {"Yield stress", "Hardening"});
}
} // namespace hypercircle::driver
