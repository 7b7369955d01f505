#ifndef HYPERCIRCLE_HYPERCIRCLE_H
#define HYPERCIRCLE_HYPERCIRCLE_H

/// @file
/// The whole public interface.

/**
 * @mainpage
 * State the equation as a hypercircle::Diffusion, and give it with a hypercircle::Solution to a
 * hypercircle::Estimator. hypercircle::EquilibratedFlux and hypercircle::LowerBound enclose the
 * error; the others approximate it. For any other equation, give a hypercircle::FluxProblem to a
 * hypercircle::RecoveryEstimator, or to one of the two bounds. The bounds take a
 * hypercircle::LinearElasticity and hypercircle::Stokes too. hypercircle::GoalInterval encloses a
 * hypercircle::Quantity. The rules of marking.h take the indicators of the hypercircle::Estimate.
 *
 * @namespace hypercircle
 * Error bounds and adaptive refinement for deal.II.
 */

#include <hypercircle/adapt/conforming_constraints.h>
#include <hypercircle/adapt/conforming_mapping.h>
#include <hypercircle/adapt/hp_choice.h>
#include <hypercircle/adapt/marking.h>
#include <hypercircle/adapt/marking_rule.h>
#include <hypercircle/core/any_problem.h>
#include <hypercircle/core/cellwise_data.h>
#include <hypercircle/core/collective.h>
#include <hypercircle/core/diffusion.h>
#include <hypercircle/core/estimate.h>
#include <hypercircle/core/estimator.h>
#include <hypercircle/core/exceptions.h>
#include <hypercircle/core/features.h>
#include <hypercircle/core/field.h>
#include <hypercircle/core/flux.h>
#include <hypercircle/core/flux_problem.h>
#include <hypercircle/core/formula.h>
#include <hypercircle/core/interval.h>
#include <hypercircle/core/linear_elasticity.h>
#include <hypercircle/core/location.h>
#include <hypercircle/core/quantity.h>
#include <hypercircle/core/region.h>
#include <hypercircle/core/registry.h>
#include <hypercircle/core/setup_cache.h>
#include <hypercircle/core/solution.h>
#include <hypercircle/core/stokes.h>
#include <hypercircle/core/traced.h>
#include <hypercircle/core/velocity.h>
#include <hypercircle/equilibration/equilibrated_flux.h>
#include <hypercircle/goal/dual_problem.h>
#include <hypercircle/goal/goal_interval.h>
#include <hypercircle/implicit/hierarchical.h>
#include <hypercircle/implicit/local_neumann.h>
#include <hypercircle/implicit/lower_bound.h>
#include <hypercircle/implicit/star.h>
#include <hypercircle/integration/discrete_field.h>
#include <hypercircle/integration/shape_map.h>
#include <hypercircle/recovery/averaging.h>
#include <hypercircle/recovery/boundary_two_grid.h>
#include <hypercircle/recovery/face_patch.h>
#include <hypercircle/recovery/patch_recovery.h>
#include <hypercircle/recovery/projection.h>
#include <hypercircle/recovery/two_grid.h>
#include <hypercircle/residual/kelly.h>
#include <hypercircle/residual/residual.h>
#include <hypercircle/time/final_mean.h>
#include <hypercircle/time/heat_problem.h>
#include <hypercircle/time/time_bound.h>

#endif
