#include "driver/models/flux_model.h"

namespace hypercircle::driver
{
namespace
{
/// Stokes' equations in symmetric form. The stress is 2 mu e - p I for the strain rate e, and its
/// norm has the weight 1 / (2 mu).
template <int dim>
class Stokes : public models::Law<dim>
{
public:
  using Matrix = dealii::Tensor<2, dim>;

  explicit Stokes(ProblemInput<dim> &input)
      : models::Law<dim>(models::Unknowns::vector_and_pressure),
        viscosity(input.field("Viscosity", FormulaEntry::Domain::volume, Range::positive))
  {
  }

  Matrix linear_flux(const Location<dim> &x, const Matrix &g) const override
  {
    return viscosity(x) * (g + transpose(g));
  }

  FluxProblem<dim> flux_problem() const override
  {
    FluxProblem<dim> problem = models::Law<dim>::flux_problem();
    problem.weight = [this](const Location<dim> &x) { return 0.5 / viscosity(x); };
    return problem;
  }

private:
  ScalarField<dim> viscosity;
};

void declare_stokes(dealii::ParameterHandler &p)
{
  namespace Patterns = dealii::Patterns;
  p.enter_subsection("Problem");
  p.declare_entry("Viscosity", "1", Patterns::Anything(), "For stokes: a positive formula.");
  p.leave_subsection();
}
} // namespace

ModelType stokes_model()
{
  return ModelType::of<WithLaw<Stokes>::Model>("stokes", declare_stokes, {"Viscosity"});
}
} // namespace hypercircle::driver
