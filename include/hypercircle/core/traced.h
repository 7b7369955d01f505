#ifndef HYPERCIRCLE_CORE_TRACED_H
#define HYPERCIRCLE_CORE_TRACED_H

#include <hypercircle/core/location.h>

#include <cmath>
#include <type_traits>
#include <utility>

namespace hypercircle
{
namespace internal
{
/// The base of callables that take the traced twin of their argument too.
struct Traceable
{
};
} // namespace internal

/// The result of traced(). It can be called like the function that it holds.
template <typename Callable>
struct TracedFunction : internal::Traceable
{
  /// Calls the function.
  template <typename Argument>
  auto operator()(const Argument &x) const
  {
    return callable(x);
  }

  Callable callable; ///< A copy of the function.
};

/**
 * Makes a generic lambda a datum that is known between its samples, as a Formula is. So the bounds
 * are proven, and the same lambda can serve the assembly.
 *
 * @code
 * const auto heat = [&](const auto &x) { return x.distance(centre) < radius ? power : 0.; };
 * problem.source = hypercircle::traced<dim>(heat);
 * @endcode
 *
 * At each call of an estimator the lambda is run on a TracedLocation, or for a FluxProblem on a
 * TracedState, which records a formula. So variables that it captures by reference count with their
 * values at that time. The lambda may return a number, a Tensor or a SymmetricTensor, and may call
 * a Formula, a DiscreteField, by_material() and by_cell() at its argument.
 *
 * The lambda is run once for each way through its branches. The estimator throws InvalidInput if
 * there are more than 4096 ways. std::abs(), std::min() and std::max() are no branches.
 *
 * @param callable A generic lambda, or an object with such a call operator. It is copied.
 */
template <int dim, typename Callable>
TracedFunction<std::decay_t<Callable>> traced(Callable &&callable)
{
  static_assert(dim == 2 || dim == 3, "hypercircle works in the dimensions 2 and 3.");
  return {{}, std::forward<Callable>(callable)};
}

/**
 * The number type of the argument of a generic lambda: double, or TracedNumber while the lambda is
 * traced. It declares tensors, and gives several return statements one type.
 *
 * @code
 * [](const auto &x) -> hypercircle::NumberOf<decltype(x)>
 * {
 *   if (x[0] < 0.5)
 *     return 0.;
 *   return x[1];
 * }
 * @endcode
 */
template <typename Argument>
using NumberOf = std::decay_t<decltype(std::declval<Argument>()[0])>;

/// The result of resolved().
template <typename Source>
struct Resolved
{
  Source source;        ///< The datum. A named Function is referred to.
  double feature_width; ///< As given.
};

/**
 * Vouches for a datum that can only be sampled, such as a Function or a plain lambda.
 *
 * @code
 * problem.source = hypercircle::resolved(function, 0.01);
 * @endcode
 *
 * The bounds then sample the datum at most half that width apart. Their result is
 * Estimate::guaranteed if the statement is true, and Estimate::assumption repeats it. It is not
 * Estimate::proven.
 *
 * @param source Anything that serves as a datum.
 * @param feature_width The datum has no peak, layer, inclusion or wave that is narrower than this.
 * It must be positive. An estimator throws InvalidInput if one cell would need more than 2^24
 * samples.
 */
template <typename Source>
auto resolved(Source &&source, const double feature_width)
{
  AssertThrow(feature_width > 0., InvalidInput("The width of a feature must be positive."));
  using Plain = std::decay_t<Source>;
  using Kept =
      std::conditional_t<std::is_lvalue_reference_v<Source> && std::is_polymorphic_v<Plain>, Source,
                         Plain>;
  return Resolved<Kept>{std::forward<Source>(source), feature_width};
}
} // namespace hypercircle

#endif
