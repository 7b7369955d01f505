#ifndef HYPERCIRCLE_ALGEBRA_CONJUGATE_GRADIENTS_H
#define HYPERCIRCLE_ALGEBRA_CONJUGATE_GRADIENTS_H

#include "algebra/lanes.h"

namespace hypercircle::internal
{
/**
 * The method of conjugate gradients, on vectors that the caller holds. Returns x . A x.
 * - precondition(step, energy) forms z = P r and returns r . z, or zero to stop;
 * - apply(beta) sets the direction d to z + beta d, and returns d . A d;
 * - advance(alpha) adds alpha d to x, and takes alpha A d from r.
 *
 * With Lanes as the numbers each lane stops by itself, so its result does not depend on its batch.
 */
template <typename Number, typename Precondition, typename Apply, typename Advance>
Number conjugate_gradients(const unsigned max_steps, const Precondition &precondition,
                           const Apply &apply, const Advance &advance)
{
  Number energy = 0.;
  Number previous = 0.;
  for (unsigned step = 0; step < max_steps; ++step)
  {
    const Number product = precondition(step, energy);
    if (is_zero(product))
      break;
    const Number alpha = quotient(product, apply(quotient(product, previous)));
    if (is_zero(alpha))
      break;
    advance(alpha);
    energy += alpha * product;
    previous = product;
  }
  return energy;
}

/// Solves one system in each lane, until r . P r is below @p enough or has fallen to this @p share.
/// Returns x . A x. The operators take (in, out).
template <typename Operator, typename Preconditioner>
Lanes solve_iteratively(const Operator &apply, const Preconditioner &precondition,
                        LaneVector residual, LaneVector &solution, Lanes enough = 0.,
                        const double share = 1e-18)
{
  const unsigned n = residual.size();
  LaneVector direction(n, 0.);
  LaneVector image(n);
  solution.assign(n, 0.);
  return conjugate_gradients<Lanes>(
      4 * n + 20,
      [&](const unsigned step, const Lanes & /*energy*/)
      {
        precondition(residual.data(), image.data());
        const Lanes product = dot(residual.data(), image.data(), n);
        if (step == 0)
          enough = max(share * product, enough);
        return lanewise(product, enough,
                        [](double x, double limit) { return x <= limit ? 0. : x; });
      },
      [&](const Lanes &beta)
      {
        for (unsigned i = 0; i < n; ++i)
          direction[i] = image[i] + beta * direction[i];
        apply(direction.data(), image.data());
        return dot(direction.data(), image.data(), n);
      },
      [&](const Lanes &alpha)
      {
        for (unsigned i = 0; i < n; ++i)
        {
          solution[i] += alpha * direction[i];
          residual[i] -= alpha * image[i];
        }
      });
}
} // namespace hypercircle::internal

#endif
