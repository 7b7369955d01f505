#ifndef HYPERCIRCLE_CORE_ESTIMATOR_H
#define HYPERCIRCLE_CORE_ESTIMATOR_H

#include <hypercircle/core/diffusion.h>
#include <hypercircle/core/estimate.h>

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

  /**
   * Estimates the error of a finite element function. The call is collective, and keeps nothing for
   * the next one.
   *
   * @param solution The function u_h.
   * @param problem The problem whose exact solution u_h approximates.
   * @return The value, an indicator for each cell, and what is guaranteed of the value.
   * @throws InvalidInput If why_unsupported() objects, or if the data are not valid.
   */
  virtual Estimate<dim> estimate(const Solution<dim> &solution,
                                 const Diffusion<dim> &problem) const = 0;

  /// Passes a problem of any other type to estimate_any().
  template <typename Problem,
            typename = std::enable_if_t<std::is_convertible_v<Problem, AnyProblem<dim>>>>
  Estimate<dim> estimate(const Solution<dim> &solution, const Problem &problem) const
  {
    return estimate_any(solution, problem);
  }

  /// Does what estimate() does, for a problem of any type. An estimator overrides this function to
  /// take more than a Diffusion, and declares that in supported_features().
  virtual Estimate<dim> estimate_any(const Solution<dim> &solution,
                                     const AnyProblem<dim> &problem) const;

  /// @return What the estimator takes. The driver calls it with nothing else. The default is plain
  /// diffusion.
  virtual Features supported_features() const
  {
    return Features::lagrange_diffusion | Features::lowest_order_elements;
  }

  /// @param needed The features of a call, as features_of() finds them.
  /// @return An empty text if the estimator takes the call. Otherwise the text names what it does
  /// not take, and the registered estimators that would serve.
  std::string why_unsupported(Features needed) const;

  /// @return Whether the result is an interval for the quantity of an AnyProblem.
  virtual bool encloses_quantity() const { return false; }

  /// @return How many of the last refinements of the mesh must have been uniform.
  virtual unsigned int n_uniform_levels() const { return 0; }

  /// An estimator with parameters hides this function. It is called inside its own subsection.
  static void declare_parameters(dealii::ParameterHandler & /*parameters*/) {}
  /// Reads those parameters, inside the same subsection. For an estimator that declares none, it is
  /// called in the section that holds the subsections of the others.
  virtual void parse_parameters(const dealii::ParameterHandler & /*parameters*/) {}

protected:
  /// @return Why the settings of this object rule out a call whose features are all supported, or
  /// an empty text.
  virtual std::string objection_of_settings(Features /*needed*/) const { return ""; }
};

/// The base of an estimator that does all its work in estimate_any(), also for a Diffusion.
template <int dim>
class GeneralEstimator : public Estimator<dim>
{
public:
  using Estimator<dim>::estimate;
  Estimate<dim> estimate(const Solution<dim> &solution,
                         const Diffusion<dim> &problem) const override
  {
    return estimate_any(solution, problem);
  }

  Estimate<dim> estimate_any(const Solution<dim> &solution,
                             const AnyProblem<dim> &problem) const override = 0;
};
} // namespace hypercircle

#endif
