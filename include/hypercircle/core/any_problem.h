#ifndef HYPERCIRCLE_CORE_ANY_PROBLEM_H
#define HYPERCIRCLE_CORE_ANY_PROBLEM_H

#include <hypercircle/core/features.h>
#include <hypercircle/core/solution.h>

#include <memory>
#include <typeinfo>

namespace hypercircle
{
namespace internal
{
template <int dim>
class StatedEquation;

/// The header of each problem declares an equation_of() that takes this tag, which is how
/// AnyProblem finds that function.
struct EquationTag
{
};

template <int dim>
using SharedEquation = std::shared_ptr<const StatedEquation<dim>>;
} // namespace internal

/**
 * A view of any problem of this library, such as a Diffusion or a FluxProblem, with or without a
 * quantity. It lets Estimator::estimate_any() be one virtual function for all equations:
 *
 * @code
 * if (const auto *solid = problem.template get<LinearElasticity<dim>>())
 *   return my_estimate(solution, *solid);
 * @endcode
 *
 * The view refers to the problem and to the quantity, which must outlive it.
 */
template <int dim>
class AnyProblem
{
public:
  /// @param problem The problem to refer to.
  template <typename Problem,
            typename = decltype(equation_of(internal::EquationTag(), std::declval<Problem>()))>
  AnyProblem(const Problem &problem) : equation(equation_of(internal::EquationTag(), problem))
  {
  }

  /// @param problem The problem to refer to.
  /// @param quantity A quantity of the type that belongs to the problem.
  /// @param dual The dual solution for that quantity, on the DoFHandler of the solution.
  template <typename Problem, typename QuantityType>
  AnyProblem(const Problem &problem, const QuantityType &quantity, const Solution<dim> &dual)
      : equation(equation_of(internal::EquationTag(), problem, &quantity)),
        dual(std::make_shared<const Solution<dim>>(dual))
  {
  }

  /// @return The problem or the quantity if it has the type T, and otherwise null.
  template <typename T>
  const T *get() const
  {
    return static_cast<const T *>(find(typeid(T)));
  }

  /// @return The dual solution, or null if the view has no quantity.
  const Solution<dim> *dual_solution() const { return dual.get(); }

private:
  friend class internal::StatedEquation<dim>;

  const void *find(const std::type_info &type) const;

  internal::SharedEquation<dim> equation;
  std::shared_ptr<const Solution<dim>> dual;
};

/**
 * Finds what a call asks of an estimator. Collective.
 *
 * @code
 * const std::string refusal = estimator.why_unsupported(features_of(solution, problem));
 * @endcode
 *
 * @param solution The finite element function, of which the mesh and the elements count.
 * @param problem Any problem of this library.
 * @return The features that an estimator must take.
 * @throws InvalidInput If no estimator can take the mesh or the element.
 */
template <int dim>
Features features_of(const Solution<dim> &solution,
                     const std::enable_if_t<(dim > 0), AnyProblem<dim>> &problem);
} // namespace hypercircle

#endif
