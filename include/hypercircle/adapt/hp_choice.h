#ifndef HYPERCIRCLE_ADAPT_HP_CHOICE_H
#define HYPERCIRCLE_ADAPT_HP_CHOICE_H

#include <hypercircle/core/diffusion.h>
#include <hypercircle/core/estimate.h>
#include <hypercircle/core/solution.h>

namespace hypercircle
{
/**
 * Turns some of the refine and coarsen flags into changes of the degree. Collective.
 *
 * On a cell K of degree p, the part of u_h of highest degree is what degree p - 1 would have
 * missed. The solution counts as smooth there if the error is small beside that:
 * @f[
 *   \eta_K < \theta \, |||u_h - \Pi_{p-1} u_h|||_K .
 * @f]
 * This is the type parameter of Gui and Babuska, "The h, p and h-p versions of the finite element
 * method in 1 dimension, part III". A smooth cell that is marked for refinement gets the next
 * element of the hp::FECollection in its place, and any other is split. A cell that is marked for
 * coarsening gets the previous element unless it is smooth.
 *
 * Neighbours are then raised until their elements differ by one step at most, since a face has the
 * lower degree of its two sides. Cells of FE_Nothing keep their element; leave it out of the
 * hierarchy of the collection.
 *
 * The indicators must be near the error on each cell, as those of the two bounds are. Kelly's are
 * not. For a displacement, the norm is that of the gradient with the weight 2 mu.
 */
template <int dim>
void choose_h_or_p(const Solution<dim> &solution, const AnyProblem<dim> &problem,
                   const dealii::Vector<double> &indicators, double theta = 1.4);

/// The same for a @p goal from GoalInterval. Both sides of the test add up the solution and the
/// dual solution, each over its own bound.
template <int dim>
void choose_h_or_p(const Solution<dim> &solution, const Solution<dim> &dual,
                   const AnyProblem<dim> &problem, const Estimate<dim> &goal, double theta = 1.4);

/// Each of the two takes a problem itself too, from which the compiler then finds the dimension.
/// @{
template <int dim, template <int> class Problem>
void choose_h_or_p(const Solution<dim> &solution, const Problem<dim> &problem,
                   const dealii::Vector<double> &indicators, const double theta = 1.4)
{
  choose_h_or_p(solution, AnyProblem<dim>(problem), indicators, theta);
}

template <int dim, template <int> class Problem>
void choose_h_or_p(const Solution<dim> &solution, const Solution<dim> &dual,
                   const Problem<dim> &problem, const Estimate<dim> &goal, const double theta = 1.4)
{
  choose_h_or_p(solution, dual, AnyProblem<dim>(problem), goal, theta);
}
/// @}
} // namespace hypercircle

#endif
