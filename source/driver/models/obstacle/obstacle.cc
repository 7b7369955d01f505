#include "driver/models/flux_model.h"

namespace hypercircle::driver
{
namespace
{
/// A membrane above an obstacle. If that is affine, the gradient is averaged as if it were not
/// there.
template <int dim>
class Obstacle : public models::Law<dim>
{
public:
  explicit Obstacle(ProblemInput<dim> &input) : models::Law<dim>(models::Unknowns::scalar, false)
  {
    this->obstacle = input.field("Obstacle", FormulaEntry::Domain::volume, Range::affine);
  }
};

void declare_obstacle(dealii::ParameterHandler &p)
{
  namespace Patterns = dealii::Patterns;
  p.enter_subsection("Problem");
  p.declare_entry("Obstacle", "0", Patterns::Anything(),
                  "For obstacle: the affine function that u stays above.");
  p.leave_subsection();
}
} // namespace

ModelType obstacle_model()
{
  return ModelType::of<WithLaw<Obstacle>::Model>("obstacle", declare_obstacle);
}
} // namespace hypercircle::driver
