#ifndef HYPERCIRCLE_CORE_ESTIMATOR_H
#define HYPERCIRCLE_CORE_ESTIMATOR_H

#include <hypercircle/core/diffusion.h>
#include <hypercircle/core/estimate.h>
#include <hypercircle/core/features.h>
#include <hypercircle/core/solution.h>

DEAL_II_NAMESPACE_OPEN
class ParameterHandler;
DEAL_II_NAMESPACE_CLOSE

namespace hypercircle
{
/**
 * The interface of all estimators.
 *
 * The built-in ones take continuous FE_Q of degree 1 to 8 on quadrilaterals and hexahedra of any
 * face orientation, FE_SimplexP on triangles and tetrahedra, and what else their
 * supported_features() say. The triangulation is serial or any parallel one. The mapping is a
 * MappingQ, a class derived from it or MappingCartesian, and on simplices a MappingFE or MappingP1.
 * All else is refused with InvalidInput.
 */
template <int dim>
class Estimator
{
public:
  virtual ~Estimator() = default;

  /// Estimates the error of @p solution. The call is collective and keeps nothing for the next.
  virtual Estimate<dim> estimate(const Solution<dim> &solution,
                                 const Diffusion<dim> &problem) const = 0;

  /// What estimate() takes. The driver calls it with nothing else. The default is what the driver
  /// of version 0.1 could pass, and it never grows.
  virtual Features supported_features() const
  {
    return Features::lagrange_diffusion | Features::lowest_order_elements;
  }

  /// Names a feature among those @p needed that is not supported, and the registered estimators
  /// that support them all. The text is empty if this one does.
  std::string why_unsupported(Features needed) const;

  /// An estimator with parameters hides this function. It is called inside its own subsection.
  static void declare_parameters(dealii::ParameterHandler & /*parameters*/) {}
  /// Reads those parameters, inside the same subsection.
  virtual void parse_parameters(const dealii::ParameterHandler & /*parameters*/) {}
};
} // namespace hypercircle

#endif
