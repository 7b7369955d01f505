#include "driver/models/flux_model.h"

namespace hypercircle::driver
{
namespace
{
/**
 * The flux is |g|^(p - 2) g for the gradient g. The error is measured in the L2 norm of
 * |g|^(p/2 - 1) g. That is equivalent to the quasi-norm, whose square is the integral of
 * (|grad u| + |grad e|)^(p - 2) |grad e|^2, and it has no weight that vanishes or is infinite.
 */
template <int dim>
class PLaplace : public models::Law<dim>
{
public:
  using Matrix = dealii::Tensor<2, dim>;

  explicit PLaplace(ProblemInput<dim> &input)
      : models::Law<dim>(models::Unknowns::scalar, input.numbers("Exponent")[0] == 2.),
        p(input.numbers("Exponent")[0])
  {
  }

  Matrix flux(const Location<dim> & /*x*/, const Matrix &g) const override
  {
    return power(g, p - 2.);
  }

  Matrix flux_change(const Location<dim> & /*x*/, const Matrix &g, const Matrix &direction,
                     const double small) const override
  {
    const double squared = g.norm_square() + small * small;
    return std::pow(squared, p / 2. - 1.) *
           (direction + (p - 2.) * scalar_product(g, direction) / squared * g);
  }

  /// The Neumann value does not give the normal component of this field.
  FluxProblem<dim> flux_problem() const override
  {
    FluxProblem<dim> problem;
    problem.flux = [this](const State<dim> &s) { return power(this->gradient(s), p / 2. - 1.)[0]; };
    return problem;
  }

private:
  static Matrix power(const Matrix &g, const double exponent)
  {
    return g.norm() == 0. ? g : std::pow(g.norm(), exponent) * g;
  }

  double p;
};

void declare_p_laplace(dealii::ParameterHandler &p)
{
  namespace Patterns = dealii::Patterns;
  p.enter_subsection("Problem");
  p.declare_entry("Exponent", "2", Patterns::Double(1.1, 20.), "For p-laplace: the p.");
  p.leave_subsection();
}
} // namespace

ModelType p_laplace_model()
{
  return ModelType::of<WithLaw<PLaplace>::Model>("p-laplace", declare_p_laplace, {"Exponent"});
}
} // namespace hypercircle::driver
