#ifndef HYPERCIRCLE_CORE_ESTIMATOR_H
#define HYPERCIRCLE_CORE_ESTIMATOR_H

#include <hypercircle/core/diffusion.h>
#include <hypercircle/core/estimate.h>
#include <hypercircle/core/solution.h>

DEAL_II_NAMESPACE_OPEN
class ParameterHandler;
DEAL_II_NAMESPACE_CLOSE

namespace hypercircle
{
/**
 * The interface of all estimators.
 *
 * The built-in ones take continuous FE_Q of degree 1 to 8 on quadrilaterals and hexahedra, with
 * hanging nodes, periodic faces, any face orientation, several degrees and FE_Nothing, and
 * FE_SimplexP on triangles, with hanging nodes, and on tetrahedra. The triangulation is serial,
 * shared or distributed. The mapping is a MappingQ, a class derived from it or MappingCartesian,
 * and on simplices a MappingFE. All else is refused with InvalidInput, unless an estimator says
 * otherwise.
 */
template <int dim>
class Estimator
{
public:
  virtual ~Estimator() = default;

  /// Estimates the error of @p solution. The call is collective and keeps nothing for the next.
  virtual Estimate<dim> estimate(const Solution<dim> &solution,
                                 const Diffusion<dim> &problem) const = 0;

  /// An estimator with parameters hides this function and overrides the next. Both are called
  /// inside the estimator's own subsection.
  static void declare_parameters(dealii::ParameterHandler & /*parameters*/) {}
  virtual void parse_parameters(const dealii::ParameterHandler & /*parameters*/) {}
};
} // namespace hypercircle

#endif
