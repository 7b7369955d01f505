#ifndef HYPERCIRCLE_REFERENCE_CONJUGATE_GRADIENTS_H
#define HYPERCIRCLE_REFERENCE_CONJUGATE_GRADIENTS_H

#include "reference/lanes.h"

namespace hypercircle::internal
{
/**
 * Solves one system in each lane, and returns x . A x. Each lane stops by itself, so that its
 * result does not depend on its batch. The operators take (in, out).
 *
 * A lane stops once r . P r is below @p enough, or has fallen to rounding.
 */
template <typename Operator, typename Preconditioner>
Lanes conjugate_gradients(const Operator &apply, const Preconditioner &precondition,
                          LaneVector residual, LaneVector &solution, const Lanes &enough = 0.)
{
  constexpr double reduction_squared = 1e-18;
  const unsigned n = residual.size();
  LaneVector direction(n, 0.);
  LaneVector image(n);
  solution.assign(n, 0.);
  Lanes energy = 0.;
  Lanes first = 0.;
  Lanes previous = 0.;
  const auto quotient = [](const Lanes &a, const Lanes &b)
  { return lanewise(a, b, [](const double x, const double y) { return y > 0. ? x / y : 0.; }); };
  for (unsigned step = 0; step < 4 * n + 20; ++step)
  {
    precondition(residual.data(), image.data());
    Lanes product = dot(residual.data(), image.data(), n);
    if (step == 0)
      first = product;
    product = lanewise(product, max(reduction_squared * first, enough),
                       [](const double x, const double limit) { return x <= limit ? 0. : x; });
    if (product.values == Lanes(0.).values)
      break;
    const Lanes beta = quotient(product, previous);
    for (unsigned i = 0; i < n; ++i)
      direction[i] = image[i] + beta * direction[i];
    apply(direction.data(), image.data());
    const Lanes alpha = quotient(product, dot(direction.data(), image.data(), n));
    for (unsigned i = 0; i < n; ++i)
    {
      solution[i] += alpha * direction[i];
      residual[i] -= alpha * image[i];
    }
    energy += alpha * product;
    previous = product;
  }
  return energy;
}
} // namespace hypercircle::internal

#endif
