#ifndef HYPERCIRCLE_EXTRACTION_FEATURES_OF_H
#define HYPERCIRCLE_EXTRACTION_FEATURES_OF_H

#include <hypercircle/core/diffusion.h>
#include <hypercircle/core/features.h>
#include <hypercircle/core/flux_problem.h>
#include <hypercircle/core/solution.h>

namespace hypercircle
{
/**
 * What an estimator must take for this solution and this Diffusion, FluxProblem or
 * LinearElasticity. Collective.
 *
 * @code
 * const std::string refusal = estimator.why_unsupported(features_of(solution, problem));
 * @endcode
 */
template <int dim, template <int> class ProblemType>
Features features_of(const Solution<dim> &solution, const ProblemType<dim> &problem);
} // namespace hypercircle

#endif
