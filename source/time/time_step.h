#ifndef HYPERCIRCLE_TIME_TIME_STEP_H
#define HYPERCIRCLE_TIME_TIME_STEP_H

#include "time/time_level.h"

/// @file
/// The terms of one step, as doc/time.md derives them. The functions are collective.

namespace hypercircle::internal
{
/// A term of a step by its cause. Each is the root of a mean square over the step.
struct Causes
{
  double total() const { return space + time; }

  double space = 0.;
  double time = 0.;
};

/// The terms of a step for one reconstruction in time.
struct StepTerms
{
  bool is_second_order = false; ///< Whether the reconstruction has the bubble b.
  Causes eta, zeta;             ///< The norms of the residual, without the terms of b.
  double bubble = 0.;           ///< |||b|||.
  Causes lifting, lifting_rate; ///< |||w||| and |dw/dt|.
  std::vector<double> squares;  ///< The shares of the owned cells in the terms of space.
  std::string failure;          ///< Why the terms are no bounds, or empty.
};

/**
 * The terms for the reconstruction of first order and, if the start of the step has a rate, for
 * that of second order.
 *
 * @param data The data for which the levels were equilibrated.
 * @param norms_from Any residual of this operator.
 * @param begin, end The levels, in the order in which the scheme has found them.
 */
std::vector<StepTerms> step_terms(const HeatData &data, const LevelResidual &norms_from,
                                  const TimeLevel &begin, const TimeLevel &end);

/// The norms of what a load has beside a polynomial of degree 3 in the time.
DualNorms loads_beyond_cubics(const LevelResidual &norms_from, double begin, double end);

/// The function u_h + b, or its derivative by the time, at a share @p r of the step.
FEField reconstructed(const Mesh &mesh, const TimeLevel &begin, const TimeLevel &end,
                      bool is_second_order, double r);
FEField reconstructed_rate(const Mesh &mesh, const TimeLevel &begin, const TimeLevel &end,
                           bool is_second_order, double r);
} // namespace hypercircle::internal

#endif
