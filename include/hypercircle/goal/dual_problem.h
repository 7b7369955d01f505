#ifndef HYPERCIRCLE_GOAL_DUAL_PROBLEM_H
#define HYPERCIRCLE_GOAL_DUAL_PROBLEM_H

#include <hypercircle/core/diffusion.h>

#include <deal.II/hp/q_collection.h>
#include <deal.II/lac/affine_constraints.h>

namespace hypercircle
{
namespace internal
{
struct DualLoad
{
  std::vector<dealii::types::global_dof_index> indices; ///< Of one owned cell after the other.
  std::vector<double> values;
  /// The owned entries of a function that has the Dirichlet value of the dual solution.
  std::map<dealii::types::global_dof_index, double> lifting;
};
} // namespace internal

/**
 * The right-hand side and the boundary values of the dual solution z for a Quantity. z has the
 * operator of the problem, the weights as its source and Neumann value, and the Dirichlet value -1
 * on the faces whose flux counts and 0 on the others. The matrix, the preconditioner and the
 * constraints of the problem serve as they are. All members are collective.
 *
 * @code
 * const DualProblem<dim> dual_problem({dof_handler, solution}, problem, quantity, quadrature);
 * dual_problem.assemble(constraints, rhs);
 * solver.solve(matrix, dual, rhs, preconditioner);
 * dual_problem.distribute(constraints, dual);
 * @endcode
 */
template <int dim>
class DualProblem
{
public:
  /**
   * @param solution A function with the mapping and the DoFHandler. Its values do not matter.
   * @param problem A Diffusion, or a LinearElasticity or a Stokes, whose z is -d on the faces of
   * the flux.
   * @param quantity A Quantity, an ElasticQuantity or a FlowQuantity, as the problem needs it.
   * @param quadrature The dealii::Quadrature or dealii::hp::QCollection of the matrix, with which a
   * flux must agree. The weights get the rules that they need.
   */
  template <typename Problem = Diffusion<dim>, typename Rules>
  DualProblem(const Solution<dim> &solution, const Problem &problem,
              const typename Problem::QuantityType &quantity, const Rules &quadrature)
      : DualProblem(solution, {problem, quantity, solution},
                    dealii::hp::QCollection<dim>(quadrature))
  {
  }

  /// Overwrites @p rhs. The constraints include those of the Dirichlet boundary, with any values.
  template <typename VectorType>
  void assemble(const dealii::AffineConstraints<double> &constraints, VectorType &rhs) const
  {
    rhs = 0.;
    constraints.distribute_local_to_global(parts.values, parts.indices, rhs);
    rhs.compress(dealii::VectorOperation::add);
  }

  /// Takes the place of AffineConstraints::distribute() after the solve.
  template <typename VectorType>
  void distribute(const dealii::AffineConstraints<double> &constraints, VectorType &dual) const
  {
    dealii::AffineConstraints<double> homogeneous(constraints);
    for (const auto &line : constraints.get_lines())
      homogeneous.set_inhomogeneity(line.index, 0.);
    homogeneous.distribute(dual);
    for (const auto &[index, value] : parts.lifting)
      dual(index) += value;
    dual.compress(dealii::VectorOperation::add);
  }

private:
  DualProblem(const Solution<dim> &solution, const AnyProblem<dim> &problem,
              const dealii::hp::QCollection<dim> &quadrature);

  internal::DualLoad parts;
};
} // namespace hypercircle

#endif
